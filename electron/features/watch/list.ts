import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import { excerpt, trimPunctuation } from '../../../shared/basics/text.ts'
import type { BriefAttempt } from '../../../shared/history/assessment.ts'
import type { AttemptOutcome } from '../../../shared/history/attempt.ts'
import { isOfflineProblem, type WatchedServer } from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import { phaseOf } from '../../core/backoff/schedule.ts'
import { checkStore } from '../../core/store/checks.ts'
import { watchStore, type WatchListName, type WatchRecord } from '../../core/store/watch.ts'
import type { ExamineOptions } from '../check/examine.ts'
import type { Alerter } from './alerter.ts'
import {
  alertOnNetwork,
  alertOnRejection,
  alertOnServer,
  describeOffline,
  describeRejection,
  downKeyOf,
  problemsOf,
  type Rejection,
} from './alerts.ts'
import { newEntry, recordAfter, stateOf, viewOf } from './entry.ts'
import type { WatchHealth } from './health.ts'
import type { ServerObservation } from './observe.ts'
import { depthOfNextCheck, nextAttemptAt, scheduleAfter, type WatchEntry, type WatchTiming } from './schedule.ts'
import { adoptStatedWait, noteOtherAttempt, storeAttempt } from './shared-results.ts'
import type { WatchStorage } from './storage.ts'

export interface WatchListOptions extends WatchTiming {
  name: WatchListName
  /** Leaves out the servers that earlier runs of the command watched. */
  only?: ReadonlySet<string>
}

interface WatchListParts {
  context: Context
  storage: WatchStorage
  alerter: Alerter
  health: WatchHealth
}

const MAX_SERVERS = 500
/** Past this many servers that fail together, one `offline` alert stands for the rest. */
const MAX_DOWN_TOGETHER = 10

/** The server that each name, user ID, alias or link refers to. */
export function parseWatchedNames(texts: readonly string[]): Set<string> {
  return new Set(
    texts.map((text) => {
      const name = extractServerName(trimPunctuation(text))?.name
      if (name) return name
      throw new FedlensError(
        'invalid-input',
        `"${excerpt(text, 80)}" is not a server name. A server name looks like example.org.`,
      )
    }),
  )
}

/** The watched servers, in memory. It turns each check into a new state, its alerts, and what is to be stored. */
export class WatchList {
  readonly #parts: WatchListParts
  readonly #options: WatchListOptions
  readonly #store: ReturnType<typeof watchStore>
  readonly #entries = new Map<string, WatchEntry>()
  #seen: { dataVersion: number; attemptId: number }

  constructor(parts: WatchListParts, options: WatchListOptions) {
    this.#parts = parts
    this.#options = options
    this.#store = parts.context.use(watchStore)
    this.#seen = {
      dataVersion: this.#store.dataVersion(),
      attemptId: parts.storage.read(this.#store.lastAttemptId) ?? 0,
    }
    this.#loadMissing()
  }

  get names(): string[] {
    return [...this.#entries.keys()]
  }

  get size(): number {
    return this.#entries.size
  }

  get isOffline(): boolean {
    return this.#count(({ localTrouble }) => isOfflineProblem(localTrouble)) > 0
  }

  get rejection(): Rejection | null {
    const rejecting = [...this.#entries.values()].map(({ record }) => record).filter((one) => one.signedFailure)
    const problem = rejecting[0]?.signedFailure
    const origin = problem && this.#parts.context.settings().origin
    return origin ? describeRejection(rejecting.map(({ server }) => server).sort(), origin, problem) : null
  }

  view(server: string): WatchedServer | undefined {
    const entry = this.#entries.get(server)
    return entry && viewOf(entry, this.#options, this.#now())
  }

  /** The most overdue server, among those that `skips` leaves. */
  next(skips: { has(server: string): boolean } = new Set()): { server: string; dueAt: number } | null {
    const now = this.#now()
    let next: { server: string; dueAt: number } | null = null
    for (const [server, entry] of this.#entries) {
      const dueAt = nextAttemptAt(entry, this.#options, now)
      if (dueAt < (next?.dueAt ?? Infinity) && !skips.has(server)) next = { server, dueAt }
    }
    return next
  }

  /** The watch's last attempt, if the database has not taken it. */
  unsavedAttempts(server: string): BriefAttempt[] {
    const last = this.#entries.get(server)?.lastAttempt
    return last && this.#parts.storage.isUnsaved(`attempt ${server}`) ? [last] : []
  }

  add(servers: ReadonlySet<string>): void {
    const added = [...servers].filter((server) => !this.#entries.has(server))
    if (this.size + added.length > MAX_SERVERS)
      throw new FedlensError('invalid-input', `At most ${MAX_SERVERS} servers can be watched. For more, use a sweep.`)
    for (const server of added) this.#save(this.#load(server))
  }

  /** Adds a server with what an earlier run has stored of it. */
  resume(server: string): void {
    if (this.#entries.has(server)) return
    const stored = this.#parts.storage.read(() => this.#store.all(this.#options.name))
    this.#save(
      this.#load(
        server,
        stored?.find((record) => record.server === server),
      ),
    )
    this.recheckUnannounced()
  }

  remove(server: string): void {
    const { storage, alerter, health } = this.#parts
    this.#entries.delete(server)
    storage.write(`server ${server}`, () => this.#store.remove(this.#options.name, server))
    alerter.forget(problemsOf(server))
    health.forget('server', server)
    if (this.size > 0) this.#reportErrors()
    else for (const kind of ['checks', 'signing-key'] as const) health.forget(kind, '')
    alerter.forget([...(this.isOffline ? [] : [{ key: 'offline' }]), ...(this.rejection ? [] : [{ key: 'rejected' }])])
  }

  /** Fedlens could not watch for a while, so the time since each server's last check does not count towards uptime. */
  recordGap(): void {
    for (const entry of this.#entries.values()) entry.isWatchedWithoutGap = false
  }

  /** Makes a check of each server due now, unless it has asked for a pause. */
  recheckAll(): void {
    for (const entry of this.#entries.values()) Object.assign(entry, { isExaminedThisRun: false, error: null })
  }

  /** A stored outage may be over, so it is checked again before a recipient that has not heard of it is alerted. */
  recheckUnannounced(): void {
    for (const [server, entry] of this.#entries)
      if (phaseOf(entry.schedule) && !this.#parts.alerter.isKnownToAll(downKeyOf(server))) entry.isUnannounced = true
  }

  /** Takes in what checks, sweeps and other processes have stored. Returns whether anything changed. */
  followOthers(): boolean {
    return (
      this.#parts.storage.read(() => {
        const before = this.#seen
        this.#seen = { dataVersion: this.#store.dataVersion(), attemptId: this.#store.lastAttemptId() }
        const hasOtherList = this.#seen.dataVersion !== before.dataVersion && !this.#options.only && this.#followList()
        const attempts = this.#store.otherAttemptsAfter(before.attemptId)
        return attempts.filter(({ server, outcome }) => this.#followAttempt(server, outcome)).length > 0 || hasOtherList
      }) ?? false
    )
  }

  /** Null where the server has meanwhile asked for a pause, in an answer to another part of Fedlens. */
  nextCheckOptions(server: string): ExamineOptions | null {
    const { context, storage } = this.#parts
    const entry = this.#entries.get(server)
    if (!entry) return null
    storage.read(() => this.#followStatedWait(entry))
    if (this.#now() < entry.sharedWaitUntil) return null
    const knownKeys = storage.read(() => context.use(checkStore).knownKeys('own', server))
    return { depth: depthOfNextCheck(entry, stateOf(entry), this.#now()), knownKeys }
  }

  /** Takes in what a check saw, unless its server was removed meanwhile. */
  record(observation: ServerObservation, isManual: boolean): void {
    const { context, alerter, health, storage } = this.#parts
    const { server } = observation.examination.attempt
    const entry = this.#entries.get(server)
    if (!entry) return
    const mayBeLocal = this.#countsAgainstServer(entry, observation)
    const examination = (mayBeLocal && observation.ifNotLocal) || observation.examination
    const { attempt, result, assessment } = examination
    const now = attempt.finishedAt
    const { impairedBy } = entry.record

    if (result) {
      const inputs = { now, random: context.random, policy: this.#options.policy, isManual }
      const schedule = (entry.schedule = scheduleAfter(entry.schedule, result, inputs))
      entry.lastAttempt = { ...attempt, by: 'watch', assessment }
      storage.write(`attempt ${server}`, () => storeAttempt(context, examination, schedule))
    }
    entry.record = recordAfter(entry, examination, { mayBeLocal, signedFailure: observation.signedFailure })
    entry.isWatchedWithoutGap = result !== null
    entry.error = null
    this.#reportErrors()
    entry.isContradicted = entry.isUnannounced = false
    if (assessment) Object.assign(entry, { isExaminedThisRun: true, newerVerdict: null })
    this.#save(entry)

    const { localTrouble } = entry.record
    if (localTrouble && isOfflineProblem(localTrouble)) {
      this.recordGap()
      const message = describeOffline(localTrouble.cause, observation.ifNotLocal !== null)
      alertOnNetwork(alerter, { ...localTrouble, message }, now)
      return
    }
    if (!this.isOffline) alertOnNetwork(alerter, null, now)
    health.report('server', localTrouble?.detail ?? null, { id: server, name: server })
    if (!result) return
    alertOnServer(alerter, viewOf(entry, this.#options, now), impairedBy, now)
    const { rejection } = this
    if (observation.signedFailure || !rejection) alertOnRejection(alerter, rejection, now)
  }

  /** A check that could not be run delays only its own server. */
  recordError(server: string, message: string): void {
    const entry = this.#entries.get(server)
    if (entry) Object.assign(entry, { error: { message, at: this.#now() }, isWatchedWithoutGap: false })
    this.#reportErrors()
  }

  hasError(server: string): boolean {
    return !!this.#entries.get(server)?.error
  }

  #reportErrors(): void {
    let message: string | null = null
    for (const { error } of this.#entries.values()) message ??= error?.message ?? null
    this.#parts.health.report('checks', message)
  }

  /** Where the side cannot be told, the server gets an alert that names both. */
  #countsAgainstServer({ record }: WatchEntry, { ifNotLocal, isLikelyLocal }: ServerObservation): boolean {
    if (!ifNotLocal || isLikelyLocal) return false
    return record.failure !== null || this.#count(({ failure }) => failure?.mayBeLocal) < MAX_DOWN_TOGETHER
  }

  #count(matches: (record: WatchRecord) => boolean | undefined): number {
    let count = 0
    for (const { record } of this.#entries.values()) if (matches(record)) count++
    return count
  }

  #load(server: string, record?: WatchRecord): WatchEntry {
    const entry = newEntry(server, this.#now(), record, this.#store.schedule(this.#options.name, server))
    this.#entries.set(server, entry)
    return entry
  }

  #loadMissing(): void {
    const { name, only } = this.#options
    const isWanted = (server: string) => !this.#entries.has(server) && (only?.has(server) ?? true)
    for (const record of this.#store.all(name))
      if (isWanted(record.server) && !this.#parts.storage.isUnsaved(`server ${record.server}`))
        this.#load(record.server, record)
  }

  /** The window and `fedlens serve` share one list. */
  #followList(): boolean {
    const stored = new Set(this.#store.names(this.#options.name))
    const gone = this.names.filter((name) => !stored.has(name) && !this.#parts.storage.isUnsaved(`server ${name}`))
    gone.forEach((server) => this.remove(server))
    const { size } = this
    if ([...stored].some((server) => !this.#entries.has(server))) this.#loadMissing()
    return gone.length > 0 || this.size > size
  }

  #followAttempt(server: string, outcome: AttemptOutcome): boolean {
    const entry = this.#entries.get(server)
    if (!entry || outcome === 'deferred' || outcome === 'not-tried') return false
    noteOtherAttempt(this.#parts.context, entry, outcome)
    this.#followStatedWait(entry)
    return true
  }

  #followStatedWait(entry: WatchEntry): void {
    const { context, alerter } = this.#parts
    if (!adoptStatedWait(context, entry)) return
    this.#save(entry)
    alertOnServer(alerter, viewOf(entry, this.#options, this.#now()), null, this.#now())
  }

  #save({ record, schedule }: WatchEntry): void {
    this.#parts.storage.write(`server ${record.server}`, () => this.#store.put(this.#options.name, record, schedule))
  }

  #now(): number {
    return this.#parts.context.clock.now()
  }
}
