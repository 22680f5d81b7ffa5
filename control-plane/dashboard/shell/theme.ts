const STORAGE_KEY = 'lintel.theme';

/** The system's scheme holds until someone picks the other. */
export function restoreTheme(): void {
  document.documentElement.style.colorScheme = localStorage.getItem(STORAGE_KEY) ?? '';
}

export function switchTheme(): void {
  const isSystemDark = matchMedia('(prefers-color-scheme: dark)').matches;

  if (localStorage.getItem(STORAGE_KEY)) localStorage.removeItem(STORAGE_KEY);
  else localStorage.setItem(STORAGE_KEY, isSystemDark ? 'light' : 'dark');
  restoreTheme();
}
