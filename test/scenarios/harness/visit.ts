import { randomUUID } from 'node:crypto'
import { vi } from 'vitest'
import { works } from '../../support/matrix-user.ts'

const PATIENCE = { timeout: 150_000, interval: 50 }

/** Twenty of these make a transaction of over 1 MB. */
const LARGE_MESSAGE = 'a'.repeat(60_000)

const FORMATTED = {
  text: 'Run `ls /etc` and see https://example.org/',
  format: 'org.matrix.custom.html',
  formatted_body: 'Run <code>ls /etc</code> and see <a href="https://example.org/">this</a>',
}

/**
 * Whether a message arrives and its sender counts it as delivered. The sender's log tells of a failure at once, where
 * waiting for the message not to arrive would take a guess at how long.
 */
async function delivers({ guest, host, sharedRoom }, body = randomUUID(), content = {}) {
  const from = guest.log().length
  const eventId = await guest.user.send(sharedRoom, body, content)
  const hasArrived = () => works(host.user.request('GET', `/_matrix/client/v3/rooms/${sharedRoom}/event/${eventId}`))
  const outcome = await vi.waitUntil(async () => {
    const lines = guest.log().slice(from).split('\n')
    const own = lines.filter((line) => line.includes(`TX [${host.serverName}]`)).join('\n')
    if (/PDUs: [1-9].*(Failed to send transaction|Received \d+ response)/s.test(own)) return 'failed'
    return /PDUs: [1-9].*got 200 response/s.test(own) && (await hasArrived()) && 'delivered'
  }, PATIENCE)
  return outcome === 'delivered'
}

/**
 * The visitor is set not to retry a transaction, which any other Synapse does. A request that timed out during discovery
 * is still sent afterwards, and the host answers 429 to a second transaction meanwhile. So the retry waits for the first.
 */
async function deliversOnRetry(parties) {
  const { guest, host } = parties
  const from = guest.log().length
  if (await delivers(parties)) return true
  const log = () => guest.log().slice(from)
  const [, loop, transaction] =
    / - (\S+) - \S+ \S+ Request failed: PUT \S+\/send\/(\d+): TimeoutError/.exec(log()) ?? []
  const isProcessed = () => new RegExp(`Processed request.*/send/${transaction}`).test(host.log())
  if (transaction) await vi.waitUntil(() => isProcessed() || log().includes(`${loop} - Failed to connect`), PATIENCE)
  return delivers(parties)
}

const someoneAt = ({ serverName }) => `@${randomUUID()}:${serverName}`

const SIDE_BY_SIDE = {
  message: (parties) => delivers(parties),
  retriedMessage: deliversOnRetry,
  join: async ({ guest, host }) => works(guest.user.join(await host.user.createRoom(), host.serverName)),
  invite: ({ guest, host }) => works(guest.user.invite(guest.ownRoom, someoneAt(host))),
  keyQuery: ({ guest, host }) => works(guest.user.queryKeys(someoneAt(host))),
  download: async ({ guest, host }) => works(guest.user.download(await host.user.upload({ some: 'file' }))),
}

/** These delay whatever is sent after them. */
const AFTERWARDS = {
  formattedMessage: (parties) => {
    const { text, ...content } = FORMATTED
    return delivers(parties, text, content)
  },
  async backlog(parties, deployment) {
    await deployment.stopProxy()
    for (let count = 0; count < 20; count++) await parties.guest.user.send(parties.sharedRoom, LARGE_MESSAGE)
    await delivers(parties)
    await deployment.startProxy()
    return delivers(parties)
  },
}

/** Has the guest's user try each action on the host, and returns which of them worked. */
export async function visit(parties, actions, deployment) {
  const among = (table) => Object.entries(table).filter(([action]) => actions.includes(action))
  const results = await Promise.all(among(SIDE_BY_SIDE).map(async ([action, run]) => [action, await run(parties)]))
  for (const [action, run] of among(AFTERWARDS)) results.push([action, await run(parties, deployment)])
  return Object.fromEntries(results)
}
