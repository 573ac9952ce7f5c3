import { flash, session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { serve } from '../support/app.ts';

export const SECRET = 'a secret that is long enough to pass';

/** A running app with sessions. `/do` runs the function that the test has given to `act`. */
export async function siteWith(options = {}, appOptions = {}) {
  let action = () => {};
  const site = await serve((app) => {
    app.use(sessions({ secret: SECRET, ...options }));
    app.get('/plain', () => 'plain');
    app.get('/user', (c) => session(c).get('user') ?? 'nobody');
    app.get('/do', async (c) => [await action(session(c), flash, c)]);
    app.handlerCodes([400, 404, 500], (c) => `page ${flash(c).get('notice')}`);
  }, appOptions);

  return Object.assign(site, {
    /** Runs `work` in a request, with the jar's cookies or these, and gives its result. */
    async act(work, cookie) {
      action = work;
      const reply = await site.fetch('/do', { headers: cookie ? { cookie } : {} });
      return reply.ok ? (await reply.json())[0] : reply.status;
    },
    /** Logs in afresh, and gives the cookie. */
    async logIn(name = 'ada') {
      await site.act((values) => [values.regenerate(), values.set('user', name)]);
      return `session=${site.cookie('session')}`;
    },
    userFor: async (cookie) => (await site.request('/user', { headers: { cookie } })).text,
  });
}
