import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { startDaemon } from './daemon.ts'
import { reservePort } from './ports.ts'
import { programs } from './programs.ts'
import { scratchDir } from './scratch.ts'

/** Words that would mention, link or format in one chat service or another. */
export const HOSTILE =
  '@room @everyone @here <!channel> <@U024BE7LH> <@&1234> ``` **bold** [x](https://evil.test) <a href="https://evil.test">x</a> & \u202e\u001b[31m'

export const alertOf = (changes) => ({
  event: 'down',
  at: Date.now(),
  server: 'a.test',
  message: 'a.test is down.',
  cause: 'http.bad-gateway',
  detail: '',
  retry: null,
  ...changes,
})

/** Discord's Execute Webhook, as its documentation has it, for `startHttp`. */
export function asDiscord({ headers, body, query }) {
  const refusal = (message, code) => ({ status: 400, body: { message, code } })
  const {
    content = '',
    embeds = [],
    flags = 0,
  } = headers['content-type'] === 'application/json' ? JSON.parse(body) : {}
  if (!content && embeds.length === 0) return refusal('Cannot send an empty message', 50006)
  // SUPPRESS_EMBEDS, SUPPRESS_NOTIFICATIONS and IS_COMPONENTS_V2 are the only flags that may be set.
  if (content.length > 2000 || flags & ~(4 | 4096 | 32768)) return refusal('Invalid Form Body', 50035)
  return query.get('wait') === 'true' ? { body: { id: '1', content } } : { status: 204, body: '' }
}

/** Slack's incoming webhook, the same way. */
export function asSlack({ body }) {
  return JSON.parse(body).text ? { body: 'ok' } : { status: 400, body: 'no_text' }
}

/** A real ntfy. Topics that begin with "open" need no `token`. */
export async function startNtfy() {
  const [port, folder] = [await reservePort(), scratchDir()]
  const url = `http://127.0.0.1:${port}`
  const config = path.join(folder, 'server.yml')
  const settings = {
    'listen-http': `127.0.0.1:${port}`,
    'auth-file': path.join(folder, 'auth.db'),
    'auth-default-access': 'deny-all',
    // A test that polls for a few seconds would use up the default of 60.
    'visitor-request-limit-burst': 10_000,
  }
  writeFileSync(config, JSON.stringify(settings))
  const stop = await startDaemon(programs.ntfy.path, ['serve', '--config', config], port)
  const env = { ...process.env, NTFY_CONFIG_FILE: config, NTFY_PASSWORD: 'a password' }
  const ntfy = (...args) => execFileSync(programs.ntfy.path, args, { env, encoding: 'utf8', stdio: 'pipe' })
  ntfy('user', 'add', '--role=admin', 'admin')
  ntfy('access', 'everyone', 'open*', 'read-write')
  const [token] = /tk_\w+/.exec(ntfy('token', 'add', 'admin'))

  async function messages(topic) {
    const response = await fetch(`${url}/${topic}/json?poll=1`, { headers: { authorization: `Bearer ${token}` } })
    return (await response.text()).split('\n').filter(Boolean).map(JSON.parse)
  }
  return { url, token, messages, stop }
}

/** A file that holds a secret, as `echo` would leave it. */
export function secretFile(text) {
  const file = path.join(scratchDir(), 'secret')
  writeFileSync(file, `${text}\n`)
  return file
}
