import { messageOf } from '../../../shared/basics/errors.ts'
import { withoutPort } from '../../../shared/basics/server-name.ts'
import { MINUTE_MS, SECOND_MS } from '../../../shared/basics/time.ts'
import type { Settings } from '../../../shared/app/settings.ts'
import { isOneOf } from '../../../shared/findings/codes.ts'
import type { WatchProblem } from '../../../shared/watch/status.ts'
import type { Context } from '../../core/app/context.ts'
import { openNetwork, UNSIGNED } from '../../core/app/networks.ts'
import type { MatrixNetwork } from '../../core/probe/matrix-network.ts'
import { withAttribution, examine, type Examination, type ExamineOptions } from '../check/examine.ts'
import { staysUnconfirmed, WHY_UNCONFIRMED, type Attributor } from '../local-network/attributor.ts'
import type { ControlServers } from '../local-network/control-servers.ts'
import type { AttemptFailures } from '../local-network/failures.ts'
import { openAttributor } from '../local-network/open.ts'
import { ownerOf } from '../local-network/paths.ts'
import type { LocalProblem } from '../local-network/problems.ts'

/** What one check of a watched server saw. */
export interface ServerObservation {
  examination: Examination
  /** Set where only the failures of other servers point to this computer. It is then the server's own failure. */
  ifNotLocal: Examination | null
  /** Whether so many servers failed alike that this computer's network is much the likelier cause. */
  isLikelyLocal: boolean
  /** How a signed request failed, where an unsigned one then worked. */
  signedFailure: WatchProblem | null
  /** Why the check was unsigned, although a key is set. */
  keyProblem: string | null
}

export type ObserveServer = (server: string, options: ExamineOptions, stop: AbortSignal) => Promise<ServerObservation>

/** A busy watch list would otherwise keep one attributor for ever, with its old settings and control servers. */
const ATTRIBUTOR_LIFETIME_MS = MINUTE_MS
/** Longer than the gap between two checks of one round. */
const IDLE_MS = SECOND_MS
/** A few servers often share a host, a data centre or an admin, and stop together. */
const MIN_SILENT_OWNERS = { link: 4, port: 3 }

const EITHER_SIDE =
  "Other servers failed at the same time, so Fedlens cannot tell whether they are down or this computer's network is."

function openEvenWithoutKey(context: Context, settings: Settings) {
  try {
    return { network: openNetwork(context, settings), keyProblem: null }
  } catch (error) {
    return { network: openNetwork(context, { ...settings, ...UNSIGNED }), keyProblem: messageOf(error) }
  }
}

/**
 * To answer a signed request, a server first fetches our keys, so our own outage makes it refuse or wait. And it answers
 * 429 while it is processing a real transaction from our homeserver.
 */
function mayBeOurFault({ attempt, assessment, result }: Examination): WatchProblem | null {
  const root = assessment?.verdict === 'failing' ? assessment.problems[0] : undefined
  const [cause, detail] = attempt.cause ? [attempt.cause, attempt.detail] : [root?.code, root?.message ?? '']
  const dependsOnUs = isOneOf(
    cause,
    'send.cannot-fetch-our-keys',
    'send.rejected-signature',
    'http.slow',
    'http.bad-gateway',
    'http.rate-limited',
  )
  return cause && dependsOnUs && !result?.pause ? { cause, detail } : null
}

async function examineFairly(network: MatrixNetwork, server: string, options: ExamineOptions) {
  // A signed transaction can make the server refuse a real one in the same way, so most checks are unsigned.
  if (options.depth === 'quick') network.signer = null
  const first = await examine(network, server, options)
  const { signer } = network
  const suspect = signer && mayBeOurFault(first)
  if (!suspect) return { ...first, signedFailure: null }
  network.signer = null
  const unsigned = await examine(network, server, options).finally(() => (network.signer = signer))
  // Our own homeserver, or a slow server, may just have come back between the two.
  const isProven = unsigned.result?.kind === 'success' && suspect.cause.startsWith('send.')
  return { ...unsigned, signedFailure: isProven ? suspect : null }
}

/** A server that has stopped refuses connections. Silence more often comes from the network, if many share it. */
function isSilentWithMany({ unconfirmed }: AttemptFailures, { code }: LocalProblem, controls: ControlServers): boolean {
  const silent = unconfirmed.filter(({ symptom }) => symptom === 'timeout' || symptom === 'lookup-failed')
  if (code !== 'local.port-blocked') return silent.length > 0 && controls.countOwners() >= MIN_SILENT_OWNERS.link
  return silent.length > 0 && silent.every(({ path }) => controls.countOwners([path]) >= MIN_SILENT_OWNERS.port)
}

/** Checks watched servers. Checks that are close in time share an attributor, and so its control servers. */
export function serverObserver(context: Context): ObserveServer {
  let latest: { attributor: Attributor; users: number; openedAt: number } | null = null
  let cancelClosing: () => void = () => undefined

  function retire(): void {
    cancelClosing()
    if (latest?.users === 0) latest.attributor.close()
    latest = null
  }
  context.onClose(retire)
  context.events.on('settings.changed', retire)

  function shareAttributor(settings: Settings) {
    const now = performance.now()
    if (latest && now - latest.openedAt > ATTRIBUTOR_LIFETIME_MS) retire()
    const shared = (latest ??= { attributor: openAttributor(context, 'own', settings), users: 0, openedAt: now })
    cancelClosing()
    shared.users++
    function release(): void {
      if (--shared.users > 0) return
      if (shared === latest) cancelClosing = context.clock.after(IDLE_MS, retire)
      else shared.attributor.close()
    }
    return { attributor: shared.attributor, release }
  }

  return async (server, options, stop) => {
    const settings = context.settings()
    const { network, keyProblem } = openEvenWithoutKey(context, settings)
    const { attributor, release } = shareAttributor(settings)
    attributor.monitor.controls.markStale(ownerOf(withoutPort(server)))
    stop.addEventListener('abort', () => network.close())
    try {
      const run = await attributor.run(network, server, () => examineFairly(network, server, options))
      const { attribution, signedFailure, ...examination } = run
      const { attempt, failures, result } = examination
      if (staysUnconfirmed(attribution, attempt.cause)) attempt.detail += ` This is unconfirmed: ${WHY_UNCONFIRMED}.`

      const isInferred = attribution.kind === 'local' && attribution.problem.isInferred && !failures.reported
      const own = result && {
        ...examination,
        attempt: result.kind === 'success' ? attempt : { ...attempt, detail: `${attempt.detail} ${EITHER_SIDE}` },
        result: { ...result, isUnconfirmed: true },
      }
      return {
        examination: withAttribution(examination, attribution),
        ifNotLocal: isInferred ? own : null,
        isLikelyLocal: !!isInferred && isSilentWithMany(failures, attribution.problem, attributor.monitor.controls),
        signedFailure,
        keyProblem,
      }
    } finally {
      network.close()
      release()
    }
  }
}
