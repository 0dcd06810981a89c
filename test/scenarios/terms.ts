import { CORRECT_SITES } from '../support/proxies.ts'

export const NAME = 'hs.test'
export const IP = '127.0.0.2'

/** Sites are written with the ports that an admin would use. The harness puts in the real ones. */
export const PORTS = {
  homeserver: 8008,
  nothing: 8010,
  sendWorker: 8081,
  federationWorker: 8082,
  clientWorker: 8083,
  innerProxy: 8443,
}
export const HOMESERVER = `127.0.0.1:${PORTS.homeserver}`
export const NOTHING = `127.0.0.1:${PORTS.nothing}`
export const SEND_WORKER = `127.0.0.1:${PORTS.sendWorker}`
export const FEDERATION_WORKER = `127.0.0.1:${PORTS.federationWorker}`
export const CLIENT_WORKER = `127.0.0.1:${PORTS.clientWorker}`
export const INNER_PROXY = `127.0.0.1:${PORTS.innerProxy}`

export const correctSite = (proxy, upstream = HOMESERVER) => CORRECT_SITES[proxy](upstream)
export const lines = (...parts) => parts.join('\n')

export const nginxLocation = (match, more = '', upstream = HOMESERVER) =>
  `location ${match} { proxy_pass http://${upstream}; client_max_body_size 50M; ${more} }`

export const serving = (delegate) =>
  `location = /.well-known/matrix/server { default_type application/json; return 200 '{"m.server": "${delegate}"}'; }`

export const EVERYTHING = ['messages', 'joins', 'invites', 'encryption', 'media']

/** What a visiting Synapse tries, and the capabilities that each speaks for. Room keys travel as messages do. */
export const CAPABILITY_OF = {
  message: ['messages', 'encryption'],
  join: ['joins'],
  invite: ['invites'],
  keyQuery: ['encryption'],
  download: ['media'],
  retriedMessage: ['messages'],
  formattedMessage: ['messages'],
  // A limit on size spares ordinary messages.
  backlog: [],
}

export const ALL_WORK = { message: true, join: true, invite: true, keyQuery: true, download: true }
export const allBut = (...actions) => ({ ...ALL_WORK, ...Object.fromEntries(actions.map((name) => [name, false])) })
export const ALL_FAIL = allBut(...Object.keys(ALL_WORK))

/** A message needs a room that both are in already, which a server that was never reachable cannot have. */
export const FIRST_CONTACT_FAILS = { join: false, invite: false, keyQuery: false, download: false }
