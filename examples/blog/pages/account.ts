import { csrfField } from '../../../vendor/teeny/csrf/index.ts';
import { type Context, type FieldErrors, type Html, html, type Next, type Reply } from '../../../vendor/teeny/index.ts';
import { flash, session } from '../../../vendor/teeny/sessions/index.ts';
import { withQuery } from '../../../vendor/teeny/views/index.ts';
import { isPasswordOf } from '../members.ts';
import { field, render, type Shared } from './layout.ts';

export function membersOnly(c: Context, next: Next): Reply | Promise<Reply> {
  if (session(c).get('member') !== undefined) return next();
  if (c.method === 'GET') session(c).set('wanted', withQuery(c, {}));
  flash(c).set('notice', 'That is for members. Please log in.');
  return c.redirect(c.app.urlFor('login'), 303);
}

export function loginForm(c: Context): Html {
  return render(c, loginView, { title: 'Log in' });
}

export async function logIn(c: Context): Promise<Reply> {
  const form = await c.form();
  const name = String(form.get('name') ?? '').trim();
  if (!(await isPasswordOf(name, String(form.get('password') ?? '')))) {
    c.status(422);
    return render(c, loginView, {
      title: 'Log in',
      name,
      errors: { password: ['That name and password do not match.'] },
    });
  }
  const wanted = session(c).get<string>('wanted');
  session(c).regenerate();
  session(c).delete('wanted');
  session(c).set('member', name);
  flash(c).set('notice', `Welcome back, ${name}.`);
  return c.redirect(wanted ?? c.app.urlFor('home'), 303);
}

export function logOut(c: Context): Reply {
  session(c).destroy();
  flash(c).set('notice', 'You are logged out.');
  return c.redirect(c.app.urlFor('home'), 303);
}

function loginView({ c, name, errors }: Shared & { title: string; name?: string; errors?: FieldErrors }): Html {
  return html`<h1>Log in</h1>
    <form method="post" class="narrow">
      ${csrfField(c)}
      ${field('name', 'Name', errors, (attributes) => html`<input ${attributes} value="${name}" autocomplete="username">`)}
      ${field('password', 'Password', errors, (attributes) => html`<input ${attributes} type="password" autocomplete="current-password">`)}
      <button>Log in</button>
    </form>`;
}
