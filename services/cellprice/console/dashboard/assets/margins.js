// Changing a user's margin.

import { onSubmit, quoted, send } from "./api.js";
import { byId, setOptions } from "./dom.js";

const form = byId("margin-form");
const field = form.elements;
let marginsDb = new Map();

function suggest() {
  field.margin.value = marginsDb.get(field.user.value);
}

export function showMargins(margins) {
  marginsDb = new Map(margins.map(({ user, margin_db }) => [user, margin_db]));
  const options = [...marginsDb].map(([user, margin]) => [user, `${user} (${margin} dB)`]);
  if (setOptions(field.user, options) && document.activeElement !== field.margin) suggest();
}

field.user.addEventListener("change", suggest);
onSubmit(form, async () => {
  const [user, margin] = [field.user.value, field.margin.valueAsNumber];
  await send("POST", "api/events", { type: "margin", user, margin_db: margin });
  return { text: "Set, as by", command: `cellprice margin ${quoted(user)} ${margin}` };
});
