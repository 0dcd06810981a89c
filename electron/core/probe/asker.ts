import { setTimeout as sleep } from 'node:timers/promises'
import { statedWait } from '../backoff/stated-wait.ts'
import { connect, type ConnectOptions } from '../net/connect.ts'
import type { Reply } from '../net/http.ts'
import { sendAlone } from '../net/lone-request.ts'
import type { Route } from '../net/routes.ts'
import { Session } from '../net/session.ts'
import { AGENTS, type Agent } from './agents.ts'
import { isRateLimit } from './answers.ts'
import { responseOf } from './heard.ts'
import { OUT_OF_TIME, type Inquiry } from './inquiry.ts'
import type { SeenEndpoint } from './observations.ts'
import { isCalledFor, QUESTIONS, type Asking, type Question } from './questions.ts'
import { spellingOf } from './server-keys.ts'

const BURST_PAUSE_MS = 1000
const LATE = { kind: 'no-response', problem: 'timeout', detail: `did not answer ${OUT_OF_TIME}` } as const

/** Puts single questions to one endpoint, and files the answers in its `asked`. */
export class Asker {
  agent: Agent = 'Fedlens'
  timeoutMs: number
  /** Nothing more is asked. */
  isHalted = false
  readonly #inquiry: Inquiry
  readonly #seen: SeenEndpoint
  readonly #route: Route

  constructor(inquiry: Inquiry, seen: SeenEndpoint, route: Route) {
    this.#inquiry = inquiry
    this.#seen = seen
    this.#route = route
    this.timeoutMs = inquiry.network.timeoutMs
  }

  /** Those of the questions that are called for now, and have not been asked. */
  due(...questions: Question[]): Question[] {
    const { failure, asked } = this.#seen
    if (this.isHalted || this.#inquiry.isOver || failure?.cause === 'tls.handshake') return []
    const asking = this.#asking()
    return questions.filter(
      (question) => !asked[question] && (!failure || QUESTIONS[question].isPublic) && isCalledFor(question, asking),
    )
  }

  async ask(question: Question, session: Session): Promise<Reply> {
    const { network, patienceMs } = this.#inquiry
    const { request: word, isAlone, keep } = QUESTIONS[question]
    const asking = this.#asking()
    const wording = word(asking)
    const headers = { 'user-agent': AGENTS[this.agent], ...wording.headers }
    const timeoutMs = isAlone && wording.body === undefined ? patienceMs : this.timeoutMs
    const request = { ...wording, headers, host: this.#seen.host, timeoutMs }
    const sent = isAlone ? sendAlone(network, this.#route, this.#connectOptions(), request) : session.request(request)
    const whole = await this.#inquiry.limit(sent, LATE)
    const answer = keep && whole.kind === 'response' ? keep(whole) : whole

    const times = { startedAt: asking.now, finishedAt: network.now() }
    this.#seen.asked[question] = { request: `${request.method} ${request.path}`, answer, ...times }
    if (answer.kind === 'response' && statedWait(answer, times.finishedAt)) this.isHalted = true
    return answer
  }

  /** Asks once more after a pause, where our own burst may have caused the answer. A quick probe makes no burst. */
  async askPatiently(question: Question, session: Session): Promise<Reply> {
    let answer = await this.ask(question, session)
    if (this.#inquiry.depth !== 'quick' && isRateLimit(answer) && (await this.pause()))
      answer = await this.ask(question, session)
    if (answer.kind === 'response' && answer.status === 429) this.isHalted = true
    return answer
  }

  /** Lets a rate limit recover. False where nothing more may be asked. */
  async pause(): Promise<boolean> {
    const mayGoOn = () => !this.isHalted && !this.#inquiry.isOver
    if (mayGoOn()) await sleep(BURST_PAUSE_MS)
    return mayGoOn()
  }

  /** Another connection to the endpoint, or null. */
  async openSession(): Promise<Session | null> {
    const { network } = this.#inquiry
    const options = this.#connectOptions()
    const connection = await connect(network, [this.#route], options)
    return connection.kind === 'failed' ? null : new Session(network, connection, options)
  }

  #connectOptions(): ConnectOptions {
    const { tlsName, failure } = this.#seen
    return { tlsName, ...(failure && { onRefusedCertificate: () => undefined }) }
  }

  #asking(): Asking {
    const { network, server, depth } = this.#inquiry
    const { certificate, keys, asked } = this.#seen
    const destination = spellingOf(server.name, responseOf(asked.keys))
    const { signer, trace } = network
    return { certificate, keys, asked, depth, destination, signer, trace, now: network.now() }
  }
}
