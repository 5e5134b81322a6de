// Writing the launch form as a sweep file. Whatever is not a number goes as text, for the server to judge.

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;

const quoted = (text) => JSON.stringify(text);
const scalar = (text) => (NUMBER.test(text) ? text : quoted(text));
const list = (items) => `[${items.join(", ")}]`;

function values(text) {
  const items = text.replace(/\s*(\.\.|:)\s*/g, "$1").split(/[\s,]+/).filter(Boolean).map(scalar);
  return items.length === 1 ? items[0] : list(items);
}

function filled(inputs) {
  return [...inputs]
    .filter((input) => input.value.trim())
    .map((input) => `${input.dataset.parameter ?? input.name} = ${values(input.value)}`);
}

export function sweepFile(form) {
  const { name, reference, seconds, memory_mb } = form.elements;
  const ticked = (name) => new FormData(form).getAll(name);
  const algorithms = ["", ...ticked("suffix")].flatMap((suffix) => ticked("algorithm").map((base) => quoted(base + suffix)));
  const limits = filled([seconds, memory_mb]);
  const graphs = [...form.querySelectorAll(".graph-set")].map((set) => [
    "[[graphs]]",
    `family = ${quoted(set.querySelector("select").value)}`,
    ...filled(set.querySelectorAll("label:not([hidden]) input")),
  ]);
  const tables = [
    [`name = ${quoted(name.value.trim())}`, `algorithms = ${list(algorithms)}`, `reference = ${quoted(reference.value)}`],
    ...(limits.length ? [["[limits]", ...limits]] : []),
    ...graphs,
  ];
  return tables.map((lines) => `${lines.join("\n")}\n`).join("\n");
}
