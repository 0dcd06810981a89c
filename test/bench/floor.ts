// The least that a sweep could cost: the same verified connections and requests, on bare node:tls, at the same pace.
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { connect, createSecureContext } from 'node:tls'

const { caFile, ports, room, rate } = JSON.parse(process.argv[2])
const secureContext = createSecureContext({ ca: readFileSync(caFile), ecdhCurve: 'X25519:P-256:P-384:P-521' })
const body = JSON.stringify({ origin: 'fedlens.invalid', origin_server_ts: Date.now(), pdus: [] })

const head = (line, host) => `${line} HTTP/1.1\r\nhost: ${host}\r\nuser-agent: floor\r\n`
const get = (path, host) => `${head(`GET ${path}`, host)}\r\n`
const put = (host) =>
  `${head('PUT /_matrix/federation/v1/send/floor', host)}content-type: application/json\r\ncontent-length: ${body.length}\r\n\r\n${body}`

/** Sends each request in turn on one connection, and gives the last answer. The lab sends each answer in one piece. */
function exchange(port, servername, requests) {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: '127.0.0.1', port, servername, secureContext }, () => socket.write(requests.shift()))
    socket.on('error', reject).on('data', (answer) => {
      if (requests.length > 0) return socket.write(requests.shift())
      socket.destroy()
      resolve(answer.toString())
    })
  })
}

async function visit(name) {
  const wellKnown = await exchange(ports.web, name, [get('/.well-known/matrix/server', name)])
  const host = /"m\.server": ?"([^"]+)"/.exec(wellKnown)?.[1] ?? name
  const [tlsName, port] = host.split(':')
  const answer = await exchange(port === '443' ? ports.web : ports.federation, tlsName, [
    get('/_matrix/federation/v1/version', host),
    get('/_matrix/key/v2/server', host),
    put(host),
  ])
  if (!answer.startsWith('HTTP/1.1 401')) throw new Error(`${name} answered ${answer}`)
}

const names = JSON.parse(readFileSync(room, 'utf8')).servers_in_room
const startedAt = performance.now()
const visits = []
while (visits.length < names.length) {
  const due = Math.min(names.length, visits.length + 16, ((performance.now() - startedAt) * rate) / 1000)
  while (visits.length < due) visits.push(visit(names[visits.length]))
  await sleep(40)
}
await Promise.all(visits)
