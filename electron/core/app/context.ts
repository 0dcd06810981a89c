import type { ApiEvent, EventName, EventPayload } from '../../../shared/api/index.ts'
import { DEFAULT_SETTINGS, type Settings } from '../../../shared/app/settings.ts'
import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { redact } from '../../../shared/basics/redact.ts'
import type { Clock } from '../../../shared/basics/time.ts'
import { NO_FLAGS, type Invocation } from '../../../shared/report/command.ts'
import type { Random } from '../backoff/policy.ts'
import { isCorruption, isSqliteError, isStorageOutage, markDamaged, storageError } from '../store/database-file.ts'
import { openDatabase, openInMemory, type Database } from '../store/database.ts'
import { settingsStore } from '../store/settings.ts'
import { systemClock } from './clock.ts'
import { ProxyPassword } from './proxy-password.ts'
import type { Vault } from './secret-storage.ts'

/** Asks the user for a file's path. Null if they cancel. */
export type FileDialog = (title: string, current: string | null) => Promise<string | null>

export interface ContextOptions {
  dataDir: string
  /** From the command line. They outrank stored settings and are never stored. */
  flags?: Partial<Settings>
  /** The same flags, for the commands that Fedlens suggests. */
  invocation?: Invocation
  /** The interface follows the Settings screen. A command follows its flags alone, so a script means the same everywhere. */
  useStoredSettings?: boolean
  /** Where the database cannot be opened, as on a full disk, the context uses one in memory. */
  mayRunInMemory?: boolean
  vault?: Vault
  fileDialog?: FileDialog
  /** Opens a web address in the system's browser. */
  openInBrowser?: (url: string) => void
  log?: (line: string) => void
  clock?: Clock
  random?: Random
}

/** What every service works with: one for each running app or command. */
export class Context {
  readonly dataDir: string
  readonly db: Database
  /** Problems met during start-up. */
  readonly notices: string[]
  readonly flags: Partial<Settings>
  readonly invocation: Invocation
  readonly vault: Vault | null
  readonly fileDialog: FileDialog | null
  readonly openInBrowser: ((url: string) => void) | null
  readonly log: (line: string) => void
  readonly clock: Clock
  readonly random: Random
  readonly events = new EventBus()
  readonly proxyPassword: ProxyPassword
  readonly #useStoredSettings: boolean
  readonly #parts = new Map<unknown, unknown>()
  readonly #closers: (() => unknown)[] = []
  readonly #stopped = new AbortController()
  #stopping = Promise.resolve()

  constructor(options: ContextOptions) {
    const { db, notices } = openStorage(options)
    this.dataDir = options.dataDir
    this.db = db
    this.notices = notices
    this.flags = options.flags ?? {}
    this.invocation = options.invocation ?? NO_FLAGS
    this.vault = options.vault ?? null
    this.fileDialog = options.fileDialog ?? null
    this.openInBrowser = options.openInBrowser ?? null
    this.log = options.log ?? (() => undefined)
    this.clock = options.clock ?? systemClock
    this.random = options.random ?? Math.random
    this.#useStoredSettings = options.useStoredSettings ?? false
    this.proxyPassword = new ProxyPassword(this.dataDir, this.vault)
    try {
      this.proxyPassword.load(this.use(settingsStore))
    } catch (error) {
      notices.push(`Cannot use the file for the proxy's password: ${messageOf(error)}`)
    }
  }

  /** Aborts at `stop`. */
  get signal(): AbortSignal {
    return this.#stopped.signal
  }

  settings(): Settings {
    const stored = this.use(settingsStore).read()
    const { retentionDays, proxy } = { ...DEFAULT_SETTINGS, ...stored }
    const withPassword = { ...stored, proxy: this.proxyPassword.keptFor(proxy)?.url ?? proxy }
    return { ...DEFAULT_SETTINGS, ...(this.#useStoredSettings ? withPassword : { retentionDays }), ...this.flags }
  }

  /** This context's one instance of a repository or a long-lived service, made on first use. */
  use<Part>(make: (context: Context) => Part): Part {
    if (!this.#parts.has(make)) this.#parts.set(make, make(this))
    return this.#parts.get(make) as Part
  }

  /** Runs `work` under the write lock, all or nothing. */
  transaction<Value>(work: () => Value): Value {
    return this.db.transaction(work).immediate()
  }

  /** Any thrown thing as an error for the user. What was not foreseen goes to the log too. */
  explain(error: unknown): FedlensError {
    if (error instanceof FedlensError) return error
    this.log(error instanceof Error ? (error.stack ?? error.message) : String(error))
    if (isCorruption(error)) markDamaged(this.db)
    if (isSqliteError(error)) return storageError(error, this.db.name)
    return new FedlensError('internal', `Fedlens had an unexpected error: ${messageOf(error)}`, { cause: error })
  }

  /** For a failure in the background, which has no caller to throw to. */
  readonly report = (error: unknown): void => {
    this.events.emit('app.problem', { message: redact(this.explain(error).message) })
  }

  /** The same, and also logged, because the window may have closed. */
  warn(message: string): void {
    this.log(message)
    this.events.emit('app.problem', { message })
  }

  /** Closers run last to first, before the database closes. One that comes after `stop` runs as soon as it can. */
  onClose(closer: () => unknown): void {
    this.#closers.push(closer)
    if (this.signal.aborted) void this.stop()
  }

  /** Runs the closers, and so ends all work. What that work has learned can still be stored. */
  stop(): Promise<void> {
    this.#stopped.abort()
    return (this.#stopping = this.#stopping.then(async () => {
      for (const closer of this.#closers.splice(0).reverse()) await Promise.resolve().then(closer).catch(this.report)
    }))
  }

  async close(): Promise<void> {
    await this.stop()
    this.db.close()
  }
}

function openStorage({ dataDir, mayRunInMemory }: ContextOptions): { db: Database; notices: string[] } {
  try {
    return openDatabase(dataDir)
  } catch (error) {
    if (!mayRunInMemory || !isStorageOutage(error)) throw error
    return { db: openInMemory(), notices: [messageOf(error)] }
  }
}

/** The API's events, within the main process. Subscribing returns the function that unsubscribes. */
class EventBus {
  readonly #listeners = new Set<(event: ApiEvent) => void>()

  emit<Name extends EventName>(name: Name, payload: EventPayload<Name>): void {
    for (const listener of this.#listeners) listener({ name, payload } as ApiEvent)
  }

  onAny(listener: (event: ApiEvent) => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  on<Name extends EventName>(name: Name, listener: (payload: EventPayload<Name>) => void): () => void {
    return this.onAny((event) => {
      if (event.name === name) listener(event.payload as EventPayload<Name>)
    })
  }
}
