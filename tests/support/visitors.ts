import { csrf, csrfToken } from '../../vendor/teeny/csrf/index.ts';
import { flash, session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { CookieJar } from '../../vendor/teeny/testing/cookie-jar.ts';
import { serve } from './app.ts';

export const SECRET = 'a secret that is long enough to pass';
const KEYS = ['user', 'cart', 'old', 'a', 'b', 'role'];

const jobs = new Map();
let count = 0;

/** A site that runs what a `Visitor` brings. */
export function workerWith(options = {}) {
  return serve((app) => {
    app.use(sessions({ secret: SECRET, ...options }));
    app.get('/do', async (c) => [await jobs.get(c.query.get('job'))(c)]);
    app.post('/check', () => 'good', { use: [csrf()] });
  });
}

/** A store with only the three methods that every store has. */
export function plainStore(records = new Map()) {
  const turn = () => new Promise(setImmediate);
  return {
    records,
    get: (id) => turn().then(() => records.get(id)),
    set: (id, value, _lifetime, isNew) => turn().then(() => (isNew || records.has(id)) && records.set(id, value)),
    delete: (id) => turn().then(() => records.delete(id)),
  };
}

/** One browser, whose requests can be held at each stage. */
export class Visitor {
  jar = new CookieJar();

  constructor(site) {
    this.site = site;
  }

  get cookie() {
    return this.jar.header('/');
  }

  /** Resolves once the handler has begun. Then `finish` lets it work and reply, and `deliver` stores its cookies. */
  async begin(work, site = this.site) {
    const job = String(count++);
    let [release, replying, reply] = [];
    await new Promise((entered) => {
      jobs.set(job, async (c) => {
        jobs.delete(job);
        await new Promise((resolve) => {
          release = resolve;
          entered();
        });
        return work(session(c), c);
      });
      replying = site.request(`/do?job=${job}`, { headers: { cookie: this.cookie } });
    });
    return {
      async finish() {
        release();
        reply = await replying;
        return reply.status === 200 ? JSON.parse(reply.text)[0] : reply.status;
      },
      deliver: () => {
        for (const line of reply.headers['set-cookie'] ?? []) this.jar.store(line, '/');
        return reply;
      },
    };
  }

  async act(work, site) {
    const request = await this.begin(work, site);
    const result = await request.finish();
    this.reply = request.deliver();
    return result;
  }

  /** What the session holds, and its flash. */
  look(site) {
    return this.act(
      (values, c) => ({ ...Object.fromEntries(KEYS.map((key) => [key, values.get(key)])), ...flash(c).all() }),
      site,
    );
  }

  token(site) {
    return this.act((_values, c) => csrfToken(c), site);
  }

  async accepts(token, site = this.site) {
    const headers = { cookie: this.cookie, 'x-csrf-token': token };
    return (await site.request('/check', { method: 'POST', headers })).text === 'good';
  }
}

export const logIn = (name) => (values) => [values.regenerate(), values.set('user', name)];
