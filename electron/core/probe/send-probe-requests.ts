import { setTimeout as sleep } from 'node:timers/promises'
import type { Depth } from '../../../shared/check/result.ts'
import { statedWait } from '../backoff/stated-wait.ts'
import { connect, type ConnectOptions } from '../net/connect.ts'
import { isLocal } from '../net/failure.ts'
import type { HttpResult } from '../net/http.ts'
import type { ConnectRoute } from '../net/routes.ts'
import { HttpSession, sendOnOwnConnection } from '../net/session.ts'
import { formatRoute } from '../net/socket-failures.ts'
import { acceptsTransactions, isMatrix, responseOf, softwareAt } from './endpoint-responses.ts'
import { USER_AGENTS, type UserAgentName } from './federation-request.ts'
import type { SeenEndpoint } from './observations.ts'
import { adoptPublishedCase } from './own-key.ts'
import { PROBE_NAMES, PROBE_REQUESTS, shouldSend, type ProbeName, type ProbeState } from './probe-requests.ts'
import { OUT_OF_TIME, type ProbeRun } from './probe-run.ts'
import { describeHttpResult, isRateLimit, isUserAgentRefusal } from './responses.ts'
import { publishedServerName, readServerKeys } from './server-keys.ts'
import type { Signer } from './signing.ts'

/** A person waits for a check, so it opens more connections. A sweep has thousands of servers to be polite to. */
const EXTRA_CONNECTIONS: Record<Depth, number> = { quick: 0, deep: 1, check: 11, thorough: 11 }

const BURST_PAUSE_MS = 1000
const LATE = { kind: 'no-response', problem: 'timeout', detail: `did not answer ${OUT_OF_TIME}` } as const

const inRound = (round: string | undefined) =>
  PROBE_NAMES.filter((question) => PROBE_REQUESTS[question].round === round)
const [OPENING, MIDDLE] = [inRound('opening'), inRound(undefined)]
const CLOSING = [...PROBE_NAMES.filter((name) => PROBE_REQUESTS[name].getsSecondChance), ...inRound('closing')]
/** A quick probe spends one timeout on a server that says nothing, so it begins with the least request. */
const QUICK_OPENING: ProbeName[] = ['version', ...OPENING]
const QUICK_CLOSING = CLOSING.filter((question) => PROBE_REQUESTS[question].depth === 'quick')

const isSilence = (answer: HttpResult) => answer.kind === 'no-response' && answer.problem === 'timeout'

/** Puts the table's questions to one connected endpoint, and fills in its `asked` and `keys`. */
export async function sendProbeRequests(
  run: ProbeRun,
  seen: SeenEndpoint,
  route: ConnectRoute,
  session: HttpSession,
): Promise<void> {
  const { depth, server } = run
  const asker = new ProbeSender(run, seen, route)
  const extras: Promise<HttpSession | null>[] = []

  async function askForKeys(): Promise<HttpResult> {
    const answer = await asker.askPatiently('keys', session)
    // A host may admit homeservers and nobody else. What counts is what Synapse gets.
    if (isUserAgentRefusal(answer) && !seen.failure) {
      await asker.ask('keysAsSynapse', session)
      if (responseOf(seen.exchanges.keysAsSynapse)?.status === 200) {
        asker.agent = 'Synapse'
        seen.exchanges.keys = seen.exchanges.keysAsSynapse
      }
    }
    seen.keys = readServerKeys(responseOf(seen.exchanges.keys), server.name, { nameOnly: depth === 'quick' })
    if (isSilence(answer) && !isMatrix(seen)) asker.timeoutMs = run.optionalTimeoutMs
    if (seen.keys && !seen.failure)
      extras.push(...Array.from({ length: EXTRA_CONNECTIONS[depth] }, () => asker.openSession()))
    return answer
  }

  function ask(question: ProbeName): Promise<HttpResult> {
    if (question === 'keys') return askForKeys()
    const asking = () => asker.askPatiently(question, session)
    const { signer } = run.network
    return signer && question.startsWith('signed') ? run.queueSigned(() => askSigned(run, signer, asking)) : asking()
  }

  try {
    for (const question of depth === 'quick' ? QUICK_OPENING : OPENING) {
      if (asker.due(question).length === 0) continue
      const name = question === 'keys' || question === 'version' ? question : 'send'
      const end = run.begin(name, formatRoute(route))
      const answer = await ask(question)
      const gist = gistOf(question, seen)
      if (gist === null) end(name === 'version' ? 'absent' : 'failed', describeHttpResult(answer))
      else end('ok', gist)

      // This computer could not connect again, which says nothing about the server.
      if (answer.kind === 'failed' && isLocal(answer.cause)) seen.failure = answer
      const isDecisive = name === 'send' || (name === 'version' && depth === 'quick')
      if (isLocal(seen.failure?.cause ?? null) || (isDecisive && isSilence(answer))) asker.isHalted = true
      if (name === 'send' && answer.kind === 'response' && answer.status >= 502 && !isMatrix(seen))
        asker.isHalted = true
    }

    const middle = asker.due(...MIDDLE)
    const end = middle.includes('escapedLetter') ? run.begin('proxy', formatRoute(route)) : null
    if (middle.length > 0) await askSideBySide(asker, middle, session, extras)
    for (const question of depth === 'quick' ? QUICK_CLOSING : CLOSING)
      if (asker.due(question).length > 0) await ask(question)
    end?.('ok', '')
  } finally {
    for (const extra of extras) void extra.then((opened) => opened?.close())
  }
}

/** Most names have no capitals, so one in lower case is held against its own keys only once it has been refused. */
async function askSigned(run: ProbeRun, signer: Signer, ask: () => Promise<HttpResult>): Promise<HttpResult> {
  const respell = () => run.withDeadline(adoptPublishedCase(run.network, signer), null)
  if (/[A-Z]/.test(signer.origin)) await respell()
  const { origin } = signer
  const answer = await ask()
  if (answer.kind === 'response' && answer.status === 401) await respell()
  return signer.origin === origin ? answer : ask()
}

/** What the answer to an opening question said, where it is the expected one. */
function gistOf(question: ProbeName, seen: SeenEndpoint): string | null {
  const software = question === 'version' && softwareAt(seen)
  if (question === 'version') return software ? `${software.name} ${software.version}` : null
  if (question === 'keys') return seen.keys && (seen.keys.keys.map(({ id }) => id).join(', ') || seen.keys.serverName)
  if (question === 'send') return acceptsTransactions(seen) ? 'Answers as a homeserver' : null
  return responseOf(seen.exchanges.signedSend)?.status === 200 ? 'Accepts our signed transaction' : null
}

/** Shares questions among the connections as they come up. If the burst trips a limit, the rest go one at a time. */
async function askSideBySide(
  asker: ProbeSender,
  questions: ProbeName[],
  main: HttpSession,
  extras: Promise<HttpSession | null>[],
): Promise<void> {
  const queue = questions.filter((question) => !PROBE_REQUESTS[question].isAlone)
  const again: ProbeName[] = []
  const next = () => (again.length === 0 && asker.due(...queue.slice(0, 1)).length > 0 ? queue.shift() : undefined)

  async function ask(question: ProbeName, session: HttpSession): Promise<void> {
    const answer = await asker.ask(question, session)
    const isCutOff = answer.kind !== 'response' && !isSilence(answer)
    if (extras.length > 0 && (isCutOff || isRateLimit(answer))) again.push(question)
  }
  async function work(session: HttpSession): Promise<void> {
    for (let question = next(); question; question = next()) await ask(question, session)
  }

  const running = questions
    .filter((question) => PROBE_REQUESTS[question].isAlone)
    .map((question) => ask(question, main))
  const state = { isSharing: true }
  for (const extra of extras) void extra.then((session) => session && state.isSharing && running.push(work(session)))
  await work(main)
  state.isSharing = false
  await Promise.all(running)

  for (const extra of extras) void extra.then((session) => session?.close())
  if (again.length > 0 && !(await asker.pause())) return
  for (const question of [...again, ...queue]) {
    if (again.includes(question) ? !asker.isHalted : asker.due(question).length > 0)
      await asker.askPatiently(question, main)
  }
}

/** Puts single questions to one endpoint, and files the answers in its `asked`. */
class ProbeSender {
  agent: UserAgentName = 'Fedlens'
  timeoutMs: number
  /** Nothing more is asked. */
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

  /** Those of the questions that are called for now, and have not been asked. */
  due(...questions: ProbeName[]): ProbeName[] {
    const { failure, exchanges } = this.#seen
    if (this.isHalted || this.#run.isOver || failure?.cause === 'tls.handshake') return []
    const asking = this.#asking()
    return questions.filter(
      (question) =>
        !exchanges[question] && (!failure || PROBE_REQUESTS[question].isPublic) && shouldSend(question, asking),
    )
  }

  async ask(question: ProbeName, session: HttpSession): Promise<HttpResult> {
    const { network, optionalTimeoutMs: patienceMs } = this.#run
    const { request: word, isAlone, keep } = PROBE_REQUESTS[question]
    const asking = this.#asking()
    const wording = word(asking)
    const headers = { 'user-agent': USER_AGENTS[this.agent], ...wording.headers }
    const timeoutMs = isAlone && wording.body === undefined ? patienceMs : this.timeoutMs
    const request = { ...wording, headers, host: this.#seen.host, timeoutMs }
    const sent = isAlone
      ? sendOnOwnConnection(network, this.#route, this.#connectOptions(), request)
      : session.request(request)
    const whole = await this.#run.withDeadline(sent, LATE)
    const answer = keep && whole.kind === 'response' ? keep(whole) : whole

    const times = { startedAt: asking.now, finishedAt: network.now() }
    this.#seen.exchanges[question] = { request: `${request.method} ${request.path}`, answer, ...times }
    if (answer.kind === 'response' && statedWait(answer, times.finishedAt)) this.isHalted = true
    return answer
  }

  /** Asks once more after a pause, where our own burst may have caused the answer. A quick probe makes no burst. */
  async askPatiently(question: ProbeName, session: HttpSession): Promise<HttpResult> {
    let answer = await this.ask(question, session)
    if (this.#run.depth !== 'quick' && isRateLimit(answer) && (await this.pause()))
      answer = await this.ask(question, session)
    if (answer.kind === 'response' && answer.status === 429) this.isHalted = true
    return answer
  }

  /** Lets a rate limit recover. False where nothing more may be asked. */
  async pause(): Promise<boolean> {
    const mayGoOn = () => !this.isHalted && !this.#run.isOver
    if (mayGoOn()) await sleep(BURST_PAUSE_MS)
    return mayGoOn()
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

  #asking(): ProbeState {
    const { network, server, depth } = this.#run
    const { certificate, keys, exchanges } = this.#seen
    const destination = publishedServerName(server.name, responseOf(exchanges.keys))
    const { signer, trace } = network
    return { certificate, keys, exchanges, depth, destination, signer, trace, now: network.now() }
  }
}
