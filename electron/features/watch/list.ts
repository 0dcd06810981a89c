import { FedlensError } from '../../../shared/basics/errors.ts'
import { extractServerName } from '../../../shared/basics/server-name.ts'
import { excerpt, trimPunctuation } from '../../../shared/basics/text.ts'
import { expiresSoon } from '../../../shared/check/result.ts'
import type { Schedule } from '../../../shared/history/schedule.ts'
import {
  acceptsMessages,
  isOfflineProblem,
  type WatchAlert,
  type WatchedServer,
  type WatchState,
  type WatchStatus,
} from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import { isUnderStatedWait, mayRetryNow, phaseOf, retryOf } from '../../core/backoff/schedule.ts'
import { attemptStore } from '../../core/store/attempts.ts'
import { checkStore } from '../../core/store/checks.ts'
import { scheduleStore } from '../../core/store/schedules.ts'
import { watchStore, type WatchListName, type WatchRecord } from '../../core/store/watch.ts'
import type { Examination, ExamineOptions } from '../check/examine.ts'
import { commitAlerts, connectionAlert, serverAlerts } from './alerts.ts'
import {
  depthOfNextCheck,
  depthStateAfter,
  isOffline,
  nextAttemptAt,
  scheduleAfter,
  type VerdictFreshness,
  type WatchTiming,
} from './schedule.ts'
import { responseTimeOf, spansAfter, uptimeOf } from './uptime.ts'

export interface WatchListOptions extends WatchTiming {
  name: WatchListName
  /** Leaves out the servers that earlier runs of the command watched. */
  only?: ReadonlySet<string>
}

const MAX_SERVERS = 500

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

/** The stored list of watched servers, which turns each check into a new state and its alerts. */
export class WatchList {
  readonly #context: Context
  readonly #options: WatchListOptions
  readonly #store: ReturnType<typeof watchStore>
  readonly #examinedThisRun = new Set<string>()
  /** The servers whose time since their last check counts towards uptime. */
  readonly #watchedWithoutGap = new Set<string>()

  constructor(context: Context, options: WatchListOptions) {
    this.#context = context
    this.#options = options
    this.#store = context.use(watchStore)
  }

  add(servers: ReadonlySet<string>): void {
    this.#context.transaction(() => {
      for (const server of servers) if (!this.#get(server)) this.#put(newRecord(server, this.#context.clock.now()))
      if (this.#records().length > MAX_SERVERS)
        throw new FedlensError('invalid-input', `At most ${MAX_SERVERS} servers can be watched. For more, use a sweep.`)
    })
  }

  remove(server: string): void {
    this.#store.remove(this.#options.name, server)
  }

  /** Fedlens could not watch for a while, so the time since each server's last check does not count towards uptime. */
  recordGap(): void {
    this.#watchedWithoutGap.clear()
  }

  status(checking: { has(server: string): boolean }): Omit<WatchStatus, 'homeservers'> {
    const records = this.#records()
    const servers = records.map((record) => ({ ...this.#view(record), isChecking: checking.has(record.server) }))
    return { intervalMs: this.#options.policy.normalMs, isOffline: records.some(isOffline), servers }
  }

  nextCheckOptions(server: string): ExamineOptions {
    const now = this.#context.clock.now()
    const record = this.#get(server) ?? newRecord(server, now)
    const depth = depthOfNextCheck(record, this.#view(record).state, this.#freshness(record, now), now)
    return { depth, knownKeys: this.#context.use(checkStore).knownKeys('own', server) }
  }

  /** Stores what a check saw, unless its server was removed meanwhile. */
  record(examination: Examination, isManual: boolean): void {
    const { attempt, result, validity, assessment } = examination
    const context = this.#context
    const { server, finishedAt: now, cause, detail } = attempt
    commitAlerts(context, this.#options.name, () => {
      const before = this.#get(server)
      if (!before) return []
      const wasOffline = this.#records().some(isOffline)
      const schedules = context.use(scheduleStore)
      if (result) {
        const inputs = { now, random: context.random, policy: this.#options.policy, isManual }
        const schedule = scheduleAfter(schedules.get('own', server), result, inputs)
        schedules.set('own', server, schedule)
        context
          .use(attemptStore)
          .add({ by: 'watch', realm: 'own' }, { ...attempt, retry: retryOf(schedule) }, assessment)
      }
      if (assessment) this.#examinedThisRun.add(server)
      const localTrouble = result || cause === null ? null : { cause, detail }
      const spans = result ? spansAfter(before.spans, attempt, this.#watchedWithoutGap.has(server)) : before.spans
      if (result) this.#watchedWithoutGap.add(server)
      else this.#watchedWithoutGap.delete(server)
      if (isOfflineProblem(localTrouble)) this.recordGap()

      const alerts = this.#storeAndAlert(before, {
        ...before,
        ...depthStateAfter(before, examination),
        checkedAt: now,
        announced: stateAfter(before.announced, examination),
        localTrouble,
        spans,
        responseMs: responseTimeOf(attempt),
        validity: validity ?? before.validity,
      })
      return this.#records().some(isOffline) === wasOffline
        ? alerts
        : [connectionAlert(!wasOffline, now, { cause: cause ?? 'local.offline', detail }), ...alerts]
    })
  }

  /** Alerts for failures that a sweep or another process saw first. */
  alertOnOutsideChanges(): void {
    const changed = () =>
      this.#records().filter((record) => ![record.announced, 'pending'].includes(this.#view(record).state))
    if (changed().length === 0) return
    commitAlerts(this.#context, this.#options.name, () =>
      changed().flatMap((record) => this.#storeAndAlert(record, record)),
    )
  }

  #storeAndAlert(before: WatchRecord, record: WatchRecord): WatchAlert[] {
    const current = this.#view(record)
    const alerts = serverAlerts(before, current, this.#context.clock.now())
    const isWarned = alerts.some(({ event }) => event === 'certificate')
    const impairedBy = before.announcedImpairment ?? current.impairment?.cause ?? null
    this.#put({
      ...record,
      announced: current.state === 'pending' ? before.announced : current.state,
      announcedImpairment: current.state === 'up' ? null : impairedBy,
      warnedOfExpiry: isWarned ? (record.validity?.notAfter ?? null) : before.warnedOfExpiry,
    })
    return alerts
  }

  #view(record: WatchRecord): WatchedServer {
    const { server, checkedAt, localTrouble, validity, deep } = record
    const now = this.#context.clock.now()
    const schedule = this.#context.use(scheduleStore).get('own', server)
    const freshness = this.#freshness(record, now)
    const state = stateOf(record, schedule, freshness, now)
    const dueAt = nextAttemptAt(record, schedule, freshness, this.#options, now)
    const problem = deep?.problem ?? null
    return {
      server,
      state,
      isChecking: false,
      checkedAt,
      nextAttemptAt: dueAt,
      retry: schedule?.nextAttemptAt === dueAt ? retryOf(schedule) : null,
      failures: schedule?.failures ?? 0,
      failingSince: schedule?.failingSince ?? null,
      failure: phaseOf(schedule) && this.#store.lastFailure(server),
      impairment: state === 'impaired' ? problem : null,
      warning: state === 'up' && deep?.verdict === 'warning' ? problem : null,
      localTrouble,
      isUnderStatedWait: isUnderStatedWait(schedule, now),
      mayRetryNow: mayRetryNow(schedule, now),
      certificate: validity && { expiresAt: validity.notAfter, expiresSoon: expiresSoon(validity, now) },
      uptime: uptimeOf(record.spans),
      responseMs: record.responseMs,
    }
  }

  #freshness({ server, deep }: WatchRecord, now: number): VerdictFreshness {
    return {
      isExaminedThisRun: this.#examinedThisRun.has(server),
      newerVerdict: deep && this.#store.verdictBetween(server, deep.at, now),
    }
  }

  #records(): WatchRecord[] {
    const { name, only } = this.#options
    return this.#store.all(name).filter(({ server }) => only?.has(server) ?? true)
  }

  #get(server: string): WatchRecord | undefined {
    return this.#store.get(this.#options.name, server)
  }

  #put(record: WatchRecord): void {
    this.#store.put(this.#options.name, record)
  }
}

function newRecord(server: string, addedAt: number): WatchRecord {
  return {
    server,
    addedAt,
    checkedAt: null,
    announced: 'pending',
    localTrouble: null,
    validity: null,
    warnedOfExpiry: null,
    announcedImpairment: null,
    deep: null,
    fingerprints: [],
    hasChanged: false,
    spans: [],
    responseMs: null,
  }
}

/** Only the watch's own deep check makes a server `up` or `impaired`. A failure shows in its schedule. */
function stateAfter(before: WatchState, { result, assessment }: Examination): WatchState {
  if (result?.kind !== 'success' || !assessment) return before
  return assessment.verdict === 'failing' ? 'impaired' : 'up'
}

/** A sweep or a check may start or clear a schedule, or fail a server that was `up`. The watch then checks it again. */
function stateOf(record: WatchRecord, schedule: Schedule | null, freshness: VerdictFreshness, now: number): WatchState {
  const { announced } = record
  if (record.checkedAt === null && !isUnderStatedWait(schedule, now)) return 'pending'
  const isDisputed = announced === 'up' && freshness.newerVerdict === 'failing'
  return phaseOf(schedule) ?? (acceptsMessages(announced) && !isDisputed ? announced : 'pending')
}
