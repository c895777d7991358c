/** Calls `use(token, openedDirectly)` for a sign-in link, once the token is out of the address bar. */
export function onLinkToken(use) {
  const take = (openedDirectly) => {
    const token = new URLSearchParams(location.hash.slice(1)).get("token");
    if (!token) return undefined;
    history.replaceState(null, "", location.pathname + location.search);
    return use(token, openedDirectly);
  };
  // Another site that opened this tab can change its fragment.
  addEventListener("hashchange", () => take(false));
  return take("openedDirectly" in document.body.dataset);
}
