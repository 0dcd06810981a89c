// One test of one path by its control servers, and what its result means.
import { groupsOf } from '../../../shared/basics/groups.ts'
import { HOUR_MS, type Clock } from '../../../shared/basics/time.ts'
import type { ConnectionFailure } from '../../core/net/failure.ts'
import type { ControlClient, ControlReply } from './control-client.ts'
import type { ControlServer, ControlServers } from './control-servers.ts'
import { symptomOf, type AttemptFailures, type FailureSymptom } from './failures.ts'
import { ownerOf, type NetworkPath } from './paths.ts'
import { isLocalCode, LOCAL_PROBLEMS, localProblem, type LocalProblem } from './problems.ts'

interface ControlFailure {
  server: ControlServer
  failure: ConnectionFailure
  skewMs: number | null
}

export type ControlResult =
  | { kind: 'passed'; hadFailures: boolean }
  /** `isPortBlocked`: a control server on another port, or IP version, answered meanwhile. */
  | { kind: 'failed'; failures: ControlFailure[]; problem: LocalProblem; isPortBlocked: boolean }
  /** It shows nothing either way, as when sockets ran out. */
  | { kind: 'inconclusive' }

export interface ControlProbe {
  path: NetworkPath
  startedAt: number
  /** Infinity and null while it runs. */
  endedAt: number
  result: ControlResult | null
}

interface ControlProbeOptions {
  clock: Clock
  client: ControlClient
  controls: ControlServers
  /** An answer that takes longer is late. */
  lateMs: number
  /** Whether the sweep's or check's own connections have gone on opening since the probe began. */
  isTrafficFlowing: () => boolean
  /** Called as soon as it is known whether the first control server is late. */
  onFirstReply: (isLate: boolean) => void
  onClockSkew: (server: ControlServer, skewMs: number) => void
}

const MAX_SERVERS = 3

/** A server whose address is not allowed, or whose certificate has expired by its own clock too, shows nothing about this computer's network. */
function isUnusable({ failure, skewMs }: ControlReply): boolean {
  if (failure?.cause === 'address.private') return true
  return failure !== null && symptomOf(failure) === 'out-of-date' && skewMs !== null && Math.abs(skewMs) < HOUR_MS
}

function anyPasses(replies: readonly Promise<ControlReply>[]): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const watched = replies.map(async (reply) => (await reply).failure === null && resolve(true))
    Promise.all(watched).then(() => resolve(false), reject)
  })
}

/**
 * Tries one control server. If that is late or fails, tries two more, and one on another path, which tells a blocked
 * port from a link that is down.
 */
export async function probePath(path: NetworkPath, options: ControlProbeOptions): Promise<ControlResult> {
  const { clock, client, controls } = options
  const failures: ControlFailure[] = []

  async function ask(server: ControlServer, over: NetworkPath): Promise<ControlReply> {
    const connect = () => (server.isFresh ? client.handshake(server) : client.requestVersion(server))
    const reply = await (over === 'resolver' ? client.testResolver(server.host) : connect())
    const { failure, skewMs } = reply
    if (skewMs !== null) options.onClockSkew(server, skewMs)
    if (isUnusable(reply)) controls.remove(server)
    else if (failure && over === path && failure.cause !== 'local.out-of-sockets')
      failures.push({ server, failure, skewMs })
    else if (!failure && !server.isFresh && over !== 'resolver') controls.add({ ...server, isFresh: true }, clock.now())
    return reply
  }

  const [first, ...others] = controls.next(path, MAX_SERVERS)
  if (!first) return { kind: 'inconclusive' }
  const firstReply = ask(first, path)
  const inTime = await new Promise<ControlReply | null>((resolve, reject) => {
    const cancel = clock.after(options.lateMs, () => resolve(null))
    firstReply.then(resolve, reject).finally(cancel)
  })
  const isPrompt = inTime?.failure === null
  // A server from the history may be slow or down by itself.
  if (first.isFresh && inTime?.failure?.cause !== 'local.out-of-sockets') options.onFirstReply(!isPrompt)
  if (isPrompt) return { kind: 'passed', hadFailures: false }

  const otherPath = controls.neighbourOf(path)
  const [neighbour] = otherPath ? controls.next(otherPath, 1) : []
  const neighbourReply = otherPath && neighbour ? ask(neighbour, otherPath) : null
  // Nothing awaits it if the path itself passes.
  neighbourReply?.catch(() => undefined)
  if (await anyPasses([firstReply, ...others.map((server) => ask(server, path))])) {
    for (const { server } of failures) controls.remove(server, path)
    return { kind: 'passed', hadFailures: failures.length > 0 }
  }

  const reply = await neighbourReply
  if (failures.length === 0) return { kind: 'inconclusive' }
  // The failing server may be the only control server on its port. The neighbour is then the independent one.
  if (neighbour && reply?.failure && !isUnusable(reply))
    failures.push({ server: neighbour, failure: reply.failure, skewMs: reply.skewMs })
  const link = reply?.failure === null ? 'up' : options.isTrafficFlowing() ? 'congested' : 'down'
  const problem = problemOn(path, link, failures)
  return { kind: 'failed', failures, problem, isPortBlocked: link === 'up' && path !== 'resolver' }
}

const nameOf = ({ server }: ControlFailure) => server.tlsName ?? server.host

/** What it means that every control server on a path has failed, going by their most common symptom. */
function problemOn(
  path: NetworkPath,
  link: 'up' | 'congested' | 'down',
  failures: readonly ControlFailure[],
): LocalProblem {
  const hosts = failures.map(nameOf)
  const [symptom, alike] = groupsOf(failures, ({ failure }) => symptomOf(failure))[0] ?? []
  const { failure, skewMs = null } = alike?.[0] ?? {}
  if (failure?.ending === 'search-page') return LOCAL_PROBLEMS.captivePortal()
  if (symptom === 'out-of-date') return LOCAL_PROBLEMS.wrongClock(skewMs)
  if (failure?.refusedCertificate) return LOCAL_PROBLEMS.intercepted(failure.refusedCertificate)
  if (symptom === 'not-tls') return LOCAL_PROBLEMS.notTls()
  if (path === 'resolver') return link === 'up' ? LOCAL_PROBLEMS.resolverDown(hosts) : LOCAL_PROBLEMS.offline(hosts)
  if (failure && isLocalCode(failure.cause)) return localProblem(failure.cause, failure.detail)
  if (link === 'up') return LOCAL_PROBLEMS.blocked(path)
  return link === 'congested' ? LOCAL_PROBLEMS.congested('link') : LOCAL_PROBLEMS.offline(hosts)
}

/** One control server from the history may itself be down. A fresh one, or two with different owners, are convincing. */
export function areConvincing(failures: readonly ControlFailure[]): boolean {
  return failures.some(({ server }) => server.isFresh) || new Set(failures.map(nameOf).map(ownerOf)).size > 1
}

const isNoAnswer = (symptom: FailureSymptom | null) => symptom === 'timeout' || symptom === 'lookup-failed'

/**
 * Whether failed control servers explain an attempt's failure. One with the server's own domain or address goes down
 * with it, and does not count. If the rest are not convincing, they count only when they fail in the same way.
 */
export function explainsAttempt(failures: readonly ControlFailure[], { host, unconfirmed }: AttemptFailures): boolean {
  const owners = new Set([host, ...unconfirmed.map(({ name }) => name)].map(ownerOf))
  const addresses = unconfirmed.map(({ endpoint }) => endpoint?.address)
  const independent = failures.filter(
    (each) => !owners.has(ownerOf(nameOf(each))) && !addresses.includes(each.server.address),
  )
  const failsAlike = ({ failure }: ControlFailure) => {
    const theirs = symptomOf(failure)
    return unconfirmed.some(({ symptom }) => symptom === theirs || (isNoAnswer(symptom) && isNoAnswer(theirs)))
  }
  return areConvincing(independent) || independent.some(failsAlike)
}
