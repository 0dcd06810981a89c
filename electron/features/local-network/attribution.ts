// When a failed attempt is this computer's fault, when it is the server's, and when it is tried again.
//
// A check tries one server, and a sweep tries many. A control server is a server that is known to work. While an attempt
// stalls, and after it fails, a control probe tries one over the same path: the same port and IP version, or the DNS
// resolver. If that works, so does this computer's network.
import type { LocalProblem } from './problems.ts'

/** The first rule that matches wins. The facts are defined below. */
export function attribute(facts: AttemptFacts): AttributionStep {
  const { mode, reported, retries } = facts
  const mayRetry = (reason: RetryReason) =>
    retries.filter((earlier) => earlier.reason === reason).length < MAX_RETRIES[reason][mode]
  const retry = (reason?: RetryReason, problem: LocalProblem | null = null): AttributionStep => {
    if (retries.length < MAX_TOTAL_RETRIES) return { kind: 'retry', reason, problem }
    // No attempt was a fair test, so the server is not blamed if any of them met a local problem.
    const latest = problem ?? retries.findLast((earlier) => earlier.problem)?.problem
    return latest ? local(latest) : { kind: 'server', isConfirmed: false }
  }
  const retryThenLocal = (reason: RetryReason, problem: LocalProblem) =>
    mayRetry(reason) ? retry(reason, problem) : local(problem)
  const pause = (problem: LocalProblem): AttributionStep =>
    mode === 'sweep' ? { kind: 'pause', problem } : local(problem)
  // Where IPv6 turns out to be broken, the server may still have a result over IPv4.
  const local = (problem: LocalProblem): AttributionStep =>
    problem.code === 'local.no-ipv6' && !reported && !facts.isIpv6Disabled
      ? { kind: 'disable-ipv6', problem }
      : { kind: 'local', problem }

  // 1. The attempt was no fair test of the server.
  if (facts.noAnswers && reported?.code !== 'local.no-ipv6') return pause(facts.noAnswers)
  if (facts.sleep) return retryThenLocal('sleep', facts.sleep)
  if (facts.usedAvoidedAddress && mayRetry('workaround')) return retry('workaround')
  if (facts.mayBeSearchPage) return { kind: 'find-search-pages' }

  // 2. Control servers failed at the same time.
  const control = facts.controlFailure
  if (control) return retryThenLocal(control.isSteadyBlock ? 'block' : 'outage', control.problem)
  if (facts.awaitsControlProbe) return { kind: 'probe-controls' }

  // 3. This computer reported the problem itself. If it says "offline" while control servers answer, that was brief.
  if (reported?.code === 'local.offline')
    return facts.hasControlServers ? retryThenLocal('briefOutage', reported) : pause(reported)
  if (reported?.code === 'local.dns') return retryThenLocal('block', reported)
  if (reported) return local(reported)

  // 4. This computer's clock is wrong, or a device on this network answers instead of the servers.
  if (facts.wrongClock) return local(facts.wrongClock)
  if (facts.lacksDate) return { kind: 'ask-date' }
  if (facts.sharedAnswer) return retryThenLocal('block', facts.sharedAnswer)

  // 5. The failure may be transient: a short outage that no control probe saw, or lost packets.
  if (facts.startedBeforeControls) return retry()
  if (facts.awaitsRepeat) return { kind: 'repeat-failed-steps' }
  const { congestion, isTransient } = facts
  if (congestion && (isTransient || congestion.chance > NEGLIGIBLE_CHANCE[mode]))
    return retryThenLocal('congestion', congestion.problem)
  if (isTransient && mayRetry('transient')) return retry('transient')

  // 6. The path has no control server, so the other servers' failures are all that there is to compare with.
  if (facts.mayLearnFromOthers) return { kind: 'wait-for-others' }
  if (facts.captivePortal) return local(facts.captivePortal)
  if (!facts.isCorroborated) {
    if (facts.missingProxy) return local(facts.missingProxy)
    const mass = facts.massFailure
    if (mass) return mass.mayBeOutage ? pause(mass.problem) : local(mass.problem)
  }

  // 7. Nothing on this side explains the failure.
  return { kind: 'server', isConfirmed: facts.controlPassed }
}

/** A server that has asked for a pause gets no second attempt, so its first attempt decides. */
export function withoutRetry({ problem }: RetryRequest): Attribution {
  return problem ? { kind: 'local', problem } : { kind: 'server', isConfirmed: false }
}

/** What is known about one failed attempt. A `LocalProblem` is null unless it was found. */
export interface AttemptFacts {
  /** A watch counts as a check. */
  mode: 'sweep' | 'check'
  /** Why each earlier attempt at this server did not count. */
  retries: readonly RetryRequest[]
  /** The sweep is paused, because no server has answered. */
  noAnswers: LocalProblem | null
  /** This computer slept during the attempt. */
  sleep: LocalProblem | null
  /** The attempt used an address that Fedlens now avoids: a search page, or IPv6 where that is broken. */
  usedAvoidedAddress: boolean
  /** Its address may be a search page, which some resolvers return for every name that does not exist. */
  mayBeSearchPage: boolean
  /** The control servers failed too. `isSteadyBlock`: only one port failed, and it did so in every control probe. */
  controlFailure: { problem: LocalProblem; isSteadyBlock: boolean } | null
  /** A control probe after the attempt has not ended yet. */
  awaitsControlProbe: boolean
  /** The operating system, the resolver or the proxy reported a problem of its own, such as "no route". */
  reported: LocalProblem | null
  hasControlServers: boolean
  /** A certificate or key is out of date by this computer's clock, but valid by the `Date` that servers send. */
  wrongClock: LocalProblem | null
  /** A certificate is out of date, and no server has been asked for its `Date`. */
  lacksDate: boolean
  /** Unrelated servers got the same certificate, issuer, private address or DNS refusal. */
  sharedAnswer: LocalProblem | null
  /** No control server was known yet when the attempt began. */
  startedBeforeControls: boolean
  /** A step failed at once, as a refused connection does, and has not yet been repeated beside a control probe. */
  awaitsRepeat: boolean
  /** The repeated step worked or timed out, or a control server failed beside it. */
  isTransient: boolean
  /** Other answers were late. `chance` is how likely that alone is to cause this failure in every attempt so far. */
  congestion: { problem: LocalProblem; chance: number } | null
  /** The rest of the sweep may still provide a missing control server, or show a shared answer. */
  mayLearnFromOthers: boolean
  /** No server has answered, and the resolver returns the same address for every name. */
  captivePortal: LocalProblem | null
  /** The user's homeserver cannot reach these servers either. */
  isCorroborated: boolean
  /** Nothing on the internet answers, and the environment names a proxy that Fedlens was not given. */
  missingProxy: LocalProblem | null
  /** Many unrelated servers fail alike, on a path with no control server. `mayBeOutage`: it may end by itself. */
  massFailure: { problem: LocalProblem; mayBeOutage: boolean } | null
  /** A control probe worked on the very path that failed. */
  controlPassed: boolean
  isIpv6Disabled: boolean
}

/** The most retries of one server for each reason. A check gets fewer, because a user is waiting for it. */
const MAX_RETRIES = {
  sleep: { sweep: 11, check: 1 },
  workaround: { sweep: 15, check: 15 },
  outage: { sweep: 11, check: 0 },
  briefOutage: { sweep: 11, check: 1 },
  block: { sweep: 1, check: 0 },
  congestion: { sweep: 11, check: 1 },
  transient: { sweep: 2, check: 2 },
}
type RetryReason = keyof typeof MAX_RETRIES

/** For all reasons together. */
const MAX_TOTAL_RETRIES = 15

/** Congestion is ruled out once it is this unlikely to be the cause. */
const NEGLIGIBLE_CHANCE = { sweep: 1e-5, check: 1e-3 }

/** `isConfirmed` is false where no control probe has shown that the path works. */
export type Attribution = { kind: 'server'; isConfirmed: boolean } | { kind: 'local'; problem: LocalProblem }

/** The attempt does not count, and another is made. */
export interface RetryRequest {
  kind: 'retry'
  problem: LocalProblem | null
  reason?: RetryReason
}

export const RETRY: RetryRequest = { kind: 'retry', problem: null }

export type AttributionStep =
  | Attribution
  | RetryRequest
  /** Retry, but first pause the sweep until some server answers, or stop using IPv6. */
  | { kind: 'pause' | 'disable-ipv6'; problem: LocalProblem }
  /** Find out more, and then apply the rules again. */
  | { kind: 'probe-controls' | 'find-search-pages' | 'ask-date' | 'repeat-failed-steps' | 'wait-for-others' }
