import { render } from 'preact';
import { SetupPage } from './setup-page.tsx';

// One link differs from another only after the `#`, which by itself loads nothing.
addEventListener('hashchange', () => location.reload());
render(<SetupPage token={location.hash.slice(1)} />, document.body);
