const STORAGE_KEY = 'lintel.theme';

/** Applies the colour scheme that the user chose, or else the system's. */
export function restoreTheme(): void {
  document.documentElement.style.colorScheme = localStorage.getItem(STORAGE_KEY) ?? '';
}

export function switchTheme(): void {
  const isSystemDark = matchMedia('(prefers-color-scheme: dark)').matches;

  if (localStorage.getItem(STORAGE_KEY)) localStorage.removeItem(STORAGE_KEY);
  else localStorage.setItem(STORAGE_KEY, isSystemDark ? 'light' : 'dark');
  restoreTheme();
}
