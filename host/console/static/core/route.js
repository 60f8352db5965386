// The address after "#/" says what is on screen.

export function route() {
  try {
    return location.hash.replace(/^#\/?/, "").split("/").filter(Boolean).map(decodeURIComponent);
  } catch {
    return [];
  }
}

export const link = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;

export function go(...parts) {
  location.hash = link(...parts);
}

export function cartInView() {
  const [section, name] = route();
  return section === "carts" && name ? name : null;
}
