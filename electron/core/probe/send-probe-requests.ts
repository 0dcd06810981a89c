import { setTimeout as sleep } from 'node:timers/promises'
import type { Depth } from '../../../shared/check/result.ts'
import { statedWait } from '../backoff/stated-wait.ts'
import { connect, type ConnectOptions } from '../net/connect.ts'
import { isLocal } from '../net/failure.ts'
import type { HttpResult } from '../net/http.ts'
import type { ConnectRoute } from '../net/routes.ts'
import { HttpSession, sendOnOwnConnection } from '../net/session.ts'
import { formatRoute } from '../net/socket-failures.ts'
import { acceptsTransactions, isMatrix, isSignatureRefused, responseOf, softwareAt } from './endpoint-responses.ts'
import { USER_AGENTS, type UserAgentName } from './federation-request.ts'
import type { SeenEndpoint } from './observations.ts'
import { adoptPublishedCase } from './own-key.ts'
import { PROBE_NAMES, PROBE_REQUESTS, shouldSend, type ProbeName, type ProbeState } from './probe-requests.ts'
import { OUT_OF_TIME, type ProbeRun } from './probe-run.ts'
import { describeHttpResult, isGatewayError, isRateLimit, isTooManyRequests, isUserAgentRefusal } from './responses.ts'
import { publishedServerName, readServerKeys } from './server-keys.ts'
import type { Signer } from './signing.ts'

/** A person waits for a check, so it opens more connections. A sweep has thousands of servers to be polite to. */
const EXTRA_CONNECTIONS: Record<Depth, number> = { quick: 0, deep: 1, check: 11, thorough: 11 }

const BURST_PAUSE_MS = 1000
const LATE = { kind: 'no-response', problem: 'timeout', detail: `did not answer ${OUT_OF_TIME}` } as const

const inRound = (round: string | undefined) => PROBE_NAMES.filter((probe) => PROBE_REQUESTS[probe].round === round)
const [FIRST_ROUND, MIDDLE_ROUND] = [inRound('first'), inRound(undefined)]
const LAST_ROUND = [...PROBE_NAMES.filter((name) => PROBE_REQUESTS[name].getsSecondChance), ...inRound('last')]
/** A quick probe spends only one timeout on a silent server, so it begins with the smallest request. */
const QUICK_FIRST_ROUND: ProbeName[] = ['version', ...FIRST_ROUND]
const QUICK_LAST_ROUND = LAST_ROUND.filter((probe) => PROBE_REQUESTS[probe].depth === 'quick')

const isTimeout = (answer: HttpResult) => answer.kind === 'no-response' && answer.problem === 'timeout'

/** Sends the probe requests to one connected endpoint, and fills in its `exchanges` and `keys`. */
export async function sendProbeRequests(
  run: ProbeRun,
  seen: SeenEndpoint,
  route: ConnectRoute,
  session: HttpSession,
): Promise<void> {
  const { depth, server } = run
  const sender = new ProbeSender(run, seen, route)
  const extraSessions: Promise<HttpSession | null>[] = []

  async function fetchKeys(): Promise<HttpResult> {
    const answer = await sender.sendWithRetry('keys', session)
    // A host may allow only homeservers' User-Agents. Then the response that Synapse gets is the one that counts.
    if (isUserAgentRefusal(answer) && !seen.failure) {
      await sender.send('keysAsSynapse', session)
      if (responseOf(seen.exchanges.keysAsSynapse)?.status === 200) {
        sender.agent = 'Synapse'
        seen.exchanges.keys = seen.exchanges.keysAsSynapse
      }
    }
    seen.keys = readServerKeys(responseOf(seen.exchanges.keys), server.name, { nameOnly: depth === 'quick' })
    if (isTimeout(answer) && !isMatrix(seen)) sender.timeoutMs = run.optionalTimeoutMs
    if (seen.keys && !seen.failure)
      extraSessions.push(...Array.from({ length: EXTRA_CONNECTIONS[depth] }, () => sender.openSession()))
    return answer
  }

  function send(probe: ProbeName): Promise<HttpResult> {
    if (probe === 'keys') return fetchKeys()
    const sendIt = () => sender.sendWithRetry(probe, session)
    const { signer } = run.network
    return signer && probe.startsWith('signed') ? run.queueSigned(() => sendSigned(run, signer, sendIt)) : sendIt()
  }

  try {
    for (const probe of depth === 'quick' ? QUICK_FIRST_ROUND : FIRST_ROUND) {
      if (sender.due(probe).length === 0) continue
      const name = probe === 'keys' || probe === 'version' ? probe : 'send'
      const end = run.begin(name, formatRoute(route))
      const answer = await send(probe)
      const success = describeSuccess(probe, seen)
      if (success === null) end(name === 'version' ? 'absent' : 'failed', describeHttpResult(answer))
      else end('ok', success)

      // This computer could not connect again, which says nothing about the server.
      if (answer.kind === 'failed' && isLocal(answer.cause)) seen.failure = answer
      const isDecisive = name === 'send' || (name === 'version' && depth === 'quick')
      if (isLocal(seen.failure?.cause ?? null) || (isDecisive && isTimeout(answer))) sender.isHalted = true
      if (name === 'send' && answer.kind === 'response' && isGatewayError(answer) && !isMatrix(seen))
        sender.isHalted = true
    }

    const middle = sender.due(...MIDDLE_ROUND)
    const end = middle.includes('escapedLetter') ? run.begin('proxy', formatRoute(route)) : null
    if (middle.length > 0) await sendInParallel(sender, middle, session, extraSessions)
    for (const probe of depth === 'quick' ? QUICK_LAST_ROUND : LAST_ROUND)
      if (sender.due(probe).length > 0) await send(probe)
    end?.('ok', '')
  } finally {
    for (const extra of extraSessions) void extra.then((opened) => opened?.close())
  }
}

/** Most names are in lower case, so such an origin is compared with its published name only after a refusal. */
async function sendSigned(run: ProbeRun, signer: Signer, send: () => Promise<HttpResult>): Promise<HttpResult> {
  const correctCase = () => run.withDeadline(adoptPublishedCase(run.network, signer), null)
  if (/[A-Z]/.test(signer.origin)) await correctCase()
  const { origin } = signer
  const answer = await send()
  if (answer.kind === 'response' && isSignatureRefused(answer)) await correctCase()
  return signer.origin === origin ? answer : send()
}

/** The step's detail if a request of the first round got the expected response, or else null. */
function describeSuccess(probe: ProbeName, seen: SeenEndpoint): string | null {
  const software = probe === 'version' && softwareAt(seen)
  if (probe === 'version') return software ? `${software.name} ${software.version}` : null
  if (probe === 'keys') return seen.keys && (seen.keys.keys.map(({ id }) => id).join(', ') || seen.keys.serverName)
  if (probe === 'send') return acceptsTransactions(seen) ? 'Answers as a homeserver' : null
  return responseOf(seen.exchanges.signedSend)?.status === 200 ? 'Accepts the signed transaction' : null
}

/** Spreads requests over the connections as they open. If the burst hits a rate limit, the rest go one at a time. */
async function sendInParallel(
  sender: ProbeSender,
  probes: ProbeName[],
  main: HttpSession,
  extraSessions: Promise<HttpSession | null>[],
): Promise<void> {
  const queue = probes.filter((probe) => !PROBE_REQUESTS[probe].usesOwnConnection)
  const toRetry: ProbeName[] = []
  const next = () => (toRetry.length === 0 && sender.due(...queue.slice(0, 1)).length > 0 ? queue.shift() : undefined)

  async function send(probe: ProbeName, session: HttpSession): Promise<void> {
    const answer = await sender.send(probe, session)
    const wasDisconnected = answer.kind !== 'response' && !isTimeout(answer)
    if (extraSessions.length > 0 && (wasDisconnected || isRateLimit(answer))) toRetry.push(probe)
  }
  async function work(session: HttpSession): Promise<void> {
    for (let probe = next(); probe; probe = next()) await send(probe, session)
  }

  const running = probes.filter((probe) => PROBE_REQUESTS[probe].usesOwnConnection).map((probe) => send(probe, main))
  const state = { isSharing: true }
  for (const extra of extraSessions)
    void extra.then((session) => session && state.isSharing && running.push(work(session)))
  await work(main)
  state.isSharing = false
  await Promise.all(running)

  for (const extra of extraSessions) void extra.then((session) => session?.close())
  if (toRetry.length > 0 && !(await sender.pause())) return
  for (const probe of [...toRetry, ...queue]) {
    if (toRetry.includes(probe) ? !sender.isHalted : sender.due(probe).length > 0)
      await sender.sendWithRetry(probe, main)
  }
}

/** Sends single probe requests to one endpoint, and records the results in its `exchanges`. */
class ProbeSender {
  agent: UserAgentName = 'Fedlens'
  timeoutMs: number
  /** Once true, nothing more is sent. */
  isHalted = false
  readonly #run: ProbeRun
  readonly #seen: SeenEndpoint
  readonly #route: ConnectRoute

  constructor(run: ProbeRun, seen: SeenEndpoint, route: ConnectRoute) {
    this.#run = run
    this.#seen = seen
    this.#route = route
    this.timeoutMs = run.network.timeoutMs
  }

  /** Those of the requests that apply now and have not been sent. */
  due(...probes: ProbeName[]): ProbeName[] {
    const { failure, exchanges } = this.#seen
    if (this.isHalted || this.#run.isOver || failure?.cause === 'tls.handshake') return []
    const state = this.#state()
    return probes.filter(
      (probe) => !exchanges[probe] && (!failure || PROBE_REQUESTS[probe].isPublic) && shouldSend(probe, state),
    )
  }

  async send(probe: ProbeName, session: HttpSession): Promise<HttpResult> {
    const { network, optionalTimeoutMs } = this.#run
    const { request: build, usesOwnConnection, isPlain, keep } = PROBE_REQUESTS[probe]
    const state = this.#state()
    const built = build(state)
    const headers = { 'user-agent': USER_AGENTS[this.agent], ...built.headers }
    const timeoutMs = usesOwnConnection && built.body === undefined ? optionalTimeoutMs : this.timeoutMs
    const request = { ...built, headers, host: this.#seen.host, timeoutMs }
    const sent = usesOwnConnection
      ? sendOnOwnConnection(network, this.#route, isPlain ? { tlsName: null } : this.#connectOptions(), request)
      : session.request(request)
    const whole = await this.#run.withDeadline(sent, LATE)
    const answer = keep && whole.kind === 'response' ? keep(whole) : whole

    const times = { startedAt: state.now, finishedAt: network.now() }
    this.#seen.exchanges[probe] = { request: `${request.method} ${request.path}`, answer, ...times }
    if (answer.kind === 'response' && statedWait(answer, times.finishedAt)) this.isHalted = true
    return answer
  }

  /** Retries once after a pause if our own burst may have hit a rate limit. A quick probe sends no burst. */
  async sendWithRetry(probe: ProbeName, session: HttpSession): Promise<HttpResult> {
    let answer = await this.send(probe, session)
    if (this.#run.depth !== 'quick' && isRateLimit(answer) && (await this.pause()))
      answer = await this.send(probe, session)
    if (answer.kind === 'response' && isTooManyRequests(answer)) this.isHalted = true
    return answer
  }

  /** Lets a rate limit recover. Returns false if nothing more may be sent. */
  async pause(): Promise<boolean> {
    const mayContinue = () => !this.isHalted && !this.#run.isOver
    if (mayContinue()) await sleep(BURST_PAUSE_MS)
    return mayContinue()
  }

  /** Another connection to the endpoint, or null. */
  async openSession(): Promise<HttpSession | null> {
    const { network } = this.#run
    const options = this.#connectOptions()
    const connection = await connect(network, [this.#route], options)
    return connection.kind === 'failed' ? null : new HttpSession(network, connection, options)
  }

  #connectOptions(): ConnectOptions {
    const { tlsName, failure } = this.#seen
    return { tlsName, ...(failure && { onRefusedCertificate: () => undefined }) }
  }

  #state(): ProbeState {
    const { network, server, depth } = this.#run
    const { certificate, keys, exchanges } = this.#seen
    const destination = publishedServerName(server.name, responseOf(exchanges.keys))
    const { signer, trace } = network
    return { certificate, keys, exchanges, depth, destination, signer, trace, now: network.now() }
  }
}
