import { describe, expect, it } from 'vitest'
import { attribute } from '../../../electron/features/local-network/attribution.ts'
import { localProblem } from '../../../electron/features/local-network/problems.ts'

const problem = (name) => localProblem(`local.${name}`, '')
const retried = (count, reason, problem = null) => Array(count).fill({ kind: 'retry', reason, problem })
const OUTAGE = { controlFailure: { problem: problem('offline'), isSteadyBlock: false } }
const NO_IPV6 = { controlFailure: { problem: problem('no-ipv6'), isSteadyBlock: true }, retries: retried(1, 'block') }
const NO_ANSWERS = { massFailure: { problem: problem('offline'), mayBeOutage: true } }
const congestion = (chance) => ({ congestion: { problem: problem('congested'), chance } })

/** A fact that is not given was not found. */
const stepFor = (mode, facts) => attribute({ mode, retries: [], controlPassed: false, ...facts })

describe('the first rule that matches', () => {
  it.for([
    ['nothing else is wrong', {}, 'server', 'server'],
    ['control servers failed too', OUTAGE, 'retry', 'local'],
    ['control servers failed in every attempt', { ...OUTAGE, retries: retried(11, 'outage') }, 'local', 'local'],
    [
      'the computer slept, whatever the control servers did',
      { ...OUTAGE, sleep: problem('offline') },
      'retry',
      'retry',
    ],
    ['IPv6 is found to be broken', NO_IPV6, 'disable-ipv6', 'disable-ipv6'],
    ['IPv6 was known to be broken', { ...NO_IPV6, isIpv6Disabled: true }, 'local', 'local'],
    ['there is no route and no control server', { reported: problem('offline') }, 'pause', 'local'],
    ['the clock is wrong', { wrongClock: problem('clock') }, 'local', 'local'],
    ['congestion is a likely cause', congestion(0.1), 'retry', 'retry'],
    ['congestion is an unlikely cause', congestion(1e-4), 'retry', 'server'],
    ['a repeated step worked', { isTransient: true }, 'retry', 'retry'],
    [
      'repeated steps work, but no attempt does',
      { isTransient: true, retries: retried(2, 'transient') },
      'server',
      'server',
    ],
    ['no server answers', NO_ANSWERS, 'pause', 'local'],
    ['no server answers the homeserver either', { ...NO_ANSWERS, homeserverFailsToo: true }, 'server', 'server'],
  ])('decides when %s', ([, facts, inSweep, inCheck]) => {
    expect([stepFor('sweep', facts).kind, stepFor('check', facts).kind]).toEqual([inSweep, inCheck])
  })

  it.for([true, false])('confirms a failure only if a control probe passed (%s)', (controlPassed) => {
    expect(stepFor('check', { controlPassed })).toEqual({ kind: 'server', isConfirmed: controlPassed })
  })
})

describe('retries', () => {
  const FACTS = {
    sleep: { sleep: problem('offline') },
    workaround: { usedAvoidedAddress: true },
    outage: OUTAGE,
    briefOutage: { reported: problem('offline'), hasControlServers: true },
    block: { sharedAnswer: problem('intercepted') },
    congestion: congestion(0.1),
    transient: { isTransient: true },
  }
  const REASONS = Object.keys(FACTS)

  it.for(REASONS)('for other reasons do not use up those for %s', (reason) => {
    const retries = REASONS.filter((other) => other !== reason).flatMap((other) => retried(2, other))
    expect(stepFor('sweep', { ...FACTS[reason], retries })).toMatchObject({ kind: 'retry', reason })
  })

  it.for(REASONS)('end at the 16th attempt, which blames this computer even for %s', (reason) => {
    const retries = [...retried(8, 'sleep', problem('offline')), ...retried(7, 'outage', problem('offline'))]
    expect(stepFor('sweep', { ...FACTS[reason], retries }).kind).toBe('local')
  })

  it('that end with no local problem leave the failure unconfirmed', () => {
    const facts = { isTransient: true, controlPassed: true, retries: retried(15, 'workaround') }
    expect(stepFor('sweep', facts)).toEqual({ kind: 'server', isConfirmed: false })
  })
})
