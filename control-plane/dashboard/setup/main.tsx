import { render } from 'preact';
import { SetupPage } from './setup-page.tsx';

// Setup links differ only in their fragment, and browsers do not reload when only that changes.
addEventListener('hashchange', () => location.reload());
render(<SetupPage token={location.hash.slice(1)} />, document.body);
