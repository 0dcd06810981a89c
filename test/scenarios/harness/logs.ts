import { summaryOf } from '../../support/synapse-lines.ts'

const TURNED_AWAY = ['send.forbidden', 'send.rejected-signature']
const DROPPED = 'outbound.unreachable'

/** For a check's code, the wider ones that a visitor's log may give in its place, since it shows less. */
const WIDER = {
  'name.unsupported': ['dns.not-found'],
  'tls.expired': ['tls.untrusted'],
  'tls.self-signed': ['tls.untrusted'],
  'tls.handshake': [DROPPED, 'http.error'],
  'well-known.unreachable': ['connect.timeout'],
  'http.blocks-agent': ['well-known.unreachable', 'send.forbidden'],
  'http.challenge': TURNED_AWAY,
  'http.client-only': ['http.not-matrix'],
  'http.not-matrix': ['http.route-missing', 'send.forbidden'],
  'http.route-missing': ['http.not-matrix', 'send.forbidden'],
  'proxy.rewrites-path': ['send.rejected-signature'],
  'proxy.blocks-put': ['send.forbidden', 'http.route-missing', DROPPED],
  'proxy.filters-content': ['send.forbidden'],
  // Caddy answers 502 where a body outgrows its limit.
  'proxy.body-limit': ['http.bad-gateway'],
}

/** What the examined Synapse's own log gives, where the requests get to it. It always does where `mustShow`. */
const INBOUND = {
  'proxy.rewrites-path': { codes: ['inbound.bad-signature'], mustShow: true },
  'proxy.strips-authorization': { codes: ['proxy.strips-authorization'], mustShow: true },
  'keys.wrong-server-name': { codes: ['inbound.wrong-destination'], mustShow: true },
  'federation.allow-list': { codes: ['federation.allow-list'], mustShow: true },
  'http.client-only': { codes: ['http.client-only', 'http.route-missing'] },
  'http.route-missing': { codes: ['http.route-missing'] },
  'http.not-matrix': { codes: ['inbound.wrong-path'] },
}

/** A visitor goes on fetching a room's state while its deployment is stopped, and a backlog is made by stopping the proxy. */
const OF_THE_HARNESS = ['connect.refused', DROPPED]

const findingsIn = async (log) => (log ? (await summaryOf(log)).findings : [])

/** Whatever is broken, Fedlens's requests cause no finding in the log of the server that they go to. */
export async function expectNoLogFinding(expect, { host }) {
  expect.soft(await findingsIn(host), 'the log of a server that was checked').toEqual([])
}

/** Both logs of a visit agree with the check, and put the fault on the examined side or on neither. */
export async function expectLogs(expect, logs, { setUp, problems, visit }) {
  const [code] = problems.map((problem) => problem.split(' ')[1])
  // A 404 for media is logged as one for a file that does not exist.
  const hasFailed = Object.entries(visit).some(([action, hasWorked]) => !hasWorked && action !== 'download')
  const allowed = hasFailed ? [code, ...(WIDER[code] ?? [])] : []

  const outbound = (await findingsIn(logs.visitor)).filter(({ servers }) => servers.includes(setUp.server))
  const isStrange = (finding) => finding.side === 'own' || ![...allowed, ...OF_THE_HARNESS].includes(finding.code)
  expect.soft(outbound.filter(isStrange), "the visitor's log").toEqual([])
  expect
    .soft(
      outbound.some((finding) => allowed.includes(finding.code)),
      `${code} in the visitor's log`,
    )
    .toBe(hasFailed)

  const { codes = [], mustShow = false } = INBOUND[code] ?? {}
  const inbound = await findingsIn(logs.host)
  expect
    .soft(
      inbound.filter((finding) => finding.side !== 'own' || !codes.includes(finding.code)),
      "the host's log",
    )
    .toEqual([])
  if (mustShow && hasFailed) expect.soft(inbound, `${code} in the host's log`).toHaveLength(1)
}
