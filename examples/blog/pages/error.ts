import { type Context, type Html, HttpError, html } from '../../../vendor/teeny/index.ts';
import { render, type Shared } from './layout.ts';

export default function error(c: Context): Html {
  const told = c.error instanceof HttpError ? c.error.message : 'Something went wrong on our side.';
  const message = told === 'csrf' ? 'That form has expired. Go back, reload the page and try again.' : told;
  return render(c, errorView, { title: `Error ${c.status()}`, message });
}

function errorView({ url, title, message }: Shared & { title: string; message: string }): Html {
  return html`<h1>${title}</h1><p>${message}</p><p><a href="${url('home')}">Back to the latest posts</a></p>`;
}
