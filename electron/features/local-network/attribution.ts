// Decides whether a failed attempt is this computer's fault or the server's, or is to be made again.
//
// It is this computer's fault (`local`) if, after any retries:
// - the computer slept, or itself reported a problem such as "no route";
// - control servers failed at the same time;
// - its clock is wrong, or its network is congested enough to explain the failure;
// - many unrelated servers got the same wrong answer, or failed alike where there is no control server; or
// - nothing answers, and there are signs of a captive portal, or of a proxy that Fedlens was not given.
// Otherwise it is the server's fault.
//
// A control server is a server that is known to work. A control probe connects to one while an attempt stalls, and after
// it fails. It takes the same path: the same port and IP version, or the DNS resolver.
import type { LocalProblem } from './problems.ts'

/** The first rule that matches wins. `AttemptFacts` below explains each fact. */
export function attribute(facts: AttemptFacts): AttributionStep {
  const { mode, reported } = facts

  // 1. The attempt was not a fair test of the server. A missing IPv6 route needs no pause, since waiting cannot bring one.
  if (facts.noAnswers && reported?.code !== 'local.no-ipv6') return pauseOrLocal(facts, facts.noAnswers)
  if (facts.sleep) return retryOrLocal(facts, 'sleep', facts.sleep)
  if (facts.usedAvoidedAddress && mayRetry(facts, 'workaround')) return retry(facts, 'workaround')
  if (facts.mayBeNxdomainRedirect) return { kind: 'find-nxdomain-redirects' }

  // 2. Control servers failed at the same time.
  const control = facts.controlFailure
  if (control) return retryOrLocal(facts, control.isSteadyBlock ? 'block' : 'outage', control.problem)
  if (facts.awaitsControlProbe) return { kind: 'probe-controls' }

  // 3. This computer reported the problem itself. If control servers answer, it was offline only briefly.
  if (reported?.code === 'local.offline')
    return facts.hasControlServers ? retryOrLocal(facts, 'briefOutage', reported) : pauseOrLocal(facts, reported)
  if (reported?.code === 'local.dns') return retryOrLocal(facts, 'block', reported)
  if (reported) return local(facts, reported)

  // 4. This computer's clock is wrong, or a device on this network answers instead of the servers.
  if (facts.wrongClock) return local(facts, facts.wrongClock)
  if (facts.lacksDate) return { kind: 'ask-date' }
  if (facts.sharedAnswer) return retryOrLocal(facts, 'block', facts.sharedAnswer)

  // 5. The failure may be transient: a short outage that no control probe saw, or lost packets.
  if (facts.startedBeforeControls) return retry(facts)
  if (facts.awaitsRepeat) return { kind: 'repeat-failed-steps' }
  const { congestion, isTransient } = facts
  if (congestion && (isTransient || congestion.chance > NEGLIGIBLE_CHANCE[mode]))
    return retryOrLocal(facts, 'congestion', congestion.problem)
  if (isTransient && mayRetry(facts, 'transient')) return retry(facts, 'transient')

  // 6. Where the path has no control server, the other servers' failures are the only comparison.
  if (facts.mayLearnFromOthers) return { kind: 'wait-for-others' }
  if (facts.captivePortal) return local(facts, facts.captivePortal)
  if (!facts.homeserverFailsToo) {
    if (facts.missingProxy) return local(facts, facts.missingProxy)
    const mass = facts.massFailure
    if (mass) return mass.mayBeOutage ? pauseOrLocal(facts, mass.problem) : local(facts, mass.problem)
  }

  // 7. Nothing on this computer or its network explains the failure.
  return { kind: 'server', isConfirmed: facts.controlPassed }
}

/** When IPv6 is first found to be broken, the server is tried again, since it may answer over IPv4. */
function local({ reported, isIpv6Disabled }: AttemptFacts, problem: LocalProblem): AttributionStep {
  const mayUseIpv4 = problem.code === 'local.no-ipv6' && !reported && !isIpv6Disabled
  return mayUseIpv4 ? { kind: 'disable-ipv6', problem } : { kind: 'local', problem }
}

function pauseOrLocal(facts: AttemptFacts, problem: LocalProblem): AttributionStep {
  return facts.mode === 'sweep' ? { kind: 'pause', problem } : local(facts, problem)
}

function retryOrLocal(facts: AttemptFacts, reason: RetryReason, problem: LocalProblem): AttributionStep {
  return mayRetry(facts, reason) ? retry(facts, reason, problem) : local(facts, problem)
}

function mayRetry({ mode, retries }: AttemptFacts, reason: RetryReason): boolean {
  return retries.filter((earlier) => earlier.reason === reason).length < MAX_RETRIES[reason][mode]
}

function retry(facts: AttemptFacts, reason?: RetryReason, problem: LocalProblem | null = null): AttributionStep {
  if (facts.retries.length < MAX_TOTAL_RETRIES) return { kind: 'retry', reason, problem }
  // No attempt was a fair test, so the server is not blamed if any of them met a local problem.
  const latest = problem ?? facts.retries.findLast((earlier) => earlier.problem)?.problem
  return latest ? local(facts, latest) : { kind: 'server', isConfirmed: false }
}

/** A server that has sent `Retry-After` or the like gets no further attempt, so this one decides. */
export function withoutRetry({ problem }: RetryRequest): Attribution {
  return problem ? { kind: 'local', problem } : { kind: 'server', isConfirmed: false }
}

/** What is known about one failed attempt. A `LocalProblem` is null unless it was found. */
export interface AttemptFacts {
  /** A sweep tries many servers, and a check tries one. A watch counts as a check. */
  mode: 'sweep' | 'check'
  /** Why each earlier attempt at this server did not count. */
  retries: readonly RetryRequest[]
  /** The sweep is paused, because no server has answered. */
  noAnswers: LocalProblem | null
  /** This computer slept during the attempt. */
  sleep: LocalProblem | null
  /** The attempt used an address that Fedlens now avoids: an NXDOMAIN redirect, or IPv6 where that is broken. */
  usedAvoidedAddress: boolean
  /** Its address may be an NXDOMAIN redirect: a search page that some resolvers return for names that do not exist. */
  mayBeNxdomainRedirect: boolean
  /** The control servers failed too. `isSteadyBlock`: other ports work, and this one failed in every control probe. */
  controlFailure: { problem: LocalProblem; isSteadyBlock: boolean } | null
  /** A control probe after the attempt has not ended yet. */
  awaitsControlProbe: boolean
  /** The operating system, the resolver or the proxy reported a problem of its own, such as "no route". */
  reported: LocalProblem | null
  /** There is a control server on some path. */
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
  homeserverFailsToo: boolean
  /** Nothing on the internet answers, and the environment names a proxy that Fedlens was not given. */
  missingProxy: LocalProblem | null
  /** Many unrelated servers fail alike, on a path with no control server. `mayBeOutage`: it may end by itself. */
  massFailure: { problem: LocalProblem; mayBeOutage: boolean } | null
  /** A control probe worked on the same path that failed. */
  controlPassed: boolean
  /** IPv6 was found to be broken earlier, and Fedlens has stopped using it. */
  isIpv6Disabled: boolean
}

/** The most retries of one server for each reason. A check gets fewer, because a user is waiting for it. */
const MAX_RETRIES = {
  sleep: { sweep: 11, check: 1 },
  workaround: { sweep: 15, check: 15 },
  outage: { sweep: 11, check: 0 },
  briefOutage: { sweep: 11, check: 1 },
  /** A firewall, a DNS filter or a device that intercepts TLS. */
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
  | { kind: 'probe-controls' | 'find-nxdomain-redirects' | 'ask-date' | 'repeat-failed-steps' | 'wait-for-others' }
