// An OpenID provider for the tests: node provider.js PORT REDIRECT. Any name signs in, as NAME@example.org.

import Provider from "oidc-provider";

const [port, redirect] = process.argv.slice(2);
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: "tacroom", client_secret: "for the tests", redirect_uris: [redirect] }],
  claims: { email: ["email", "email_verified"], profile: ["name"] },
  pkce: { required: () => true },
  findAccount(_, id) {
    const name = id.replace("unverified-", "");
    const claims = { sub: id, name, email: `${name}@example.org`, email_verified: id === name };
    return { accountId: id, claims: () => claims };
  },
});
provider.use(async (context, next) => {
  await next();
  // Its pages would fetch a font from elsewhere.
  if (typeof context.body === "string") context.body = context.body.replace(/@import url\(.*?\);/g, "");
});
provider.listen(port, "127.0.0.1");
