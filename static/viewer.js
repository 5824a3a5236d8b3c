// A null validatorUrl keeps the viewer from sending the document's address to an online validator.
SwaggerUIBundle({ url: "/openapi.json", dom_id: "#viewer", validatorUrl: null, deepLinking: true });
