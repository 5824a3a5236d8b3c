// @ts-check
// Starts Swagger UI, and adds what it lacks for screen readers and keyboards.

/** @typedef {{ React: { createElement: (type: unknown, props: object | null, ...children: unknown[]) => unknown } }} System */
/** @typedef {(original: unknown, system: System) => (props: { text?: string }) => unknown} Wrapper */

/** @type {Record<string, Wrapper>} */
const wrapComponents = {
  // An operation's path is inside the button that opens it, where a link cannot be reached.
  DeepLink: (_, { React }) => (props) => React.createElement("span", null, props.text),
  // The groups have headings of the third level.
  operations: (original, { React }) => (props) =>
    React.createElement("div", null, React.createElement("h2", null, "Routes"), React.createElement(original, props)),
};

/** Names and roles that no component of Swagger UI takes as a property. */
function addNames() {
  for (const table of document.querySelectorAll("table[role=region]")) table.removeAttribute("role");
  for (const example of document.querySelectorAll("pre:is(.microlight, .example):not([tabindex])")) example.setAttribute("tabindex", "0");
  for (const button of document.querySelectorAll(".copy-to-clipboard button:not([aria-label])")) button.setAttribute("aria-label", "Copy");
  for (const field of document.querySelectorAll(":is(input, select, textarea):not([aria-label])")) {
    field.setAttribute("aria-label", field.closest("[data-param-name]")?.getAttribute("data-param-name") ?? "Request body");
  }
}

new MutationObserver(addNames).observe(document.body, { childList: true, subtree: true });

// A null validatorUrl keeps the viewer from sending the document's address to an online validator.
SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#viewer",
  validatorUrl: null,
  deepLinking: true,
  syntaxHighlight: false,
  plugins: [() => ({ wrapComponents })],
});
