import { describe, expect, it } from 'vitest'
import { chooseOutboundTargets } from '../../../electron/features/watch/homeserver/observe.ts'
import { DAY_MS, HOUR_MS } from '../../../shared/basics/time.ts'
import { homeserverFindings, isStuckCandidate, judgeCandidate, judgeOutbound } from '../../../shared/watch/rules.ts'
import { counted, NOW } from '../../support/destinations.ts'

const REACHES = {
  ok: { status: 'ok', cause: null },
  unclear: { status: 'unknown', cause: null },
  failed: { status: 'broken', cause: 'outbound.unreachable' },
  'no-key': { status: 'broken', cause: 'send.cannot-fetch-our-keys' },
  denied: { status: 'broken', cause: 'federation.allow-list' },
}

/** Each word is the homeserver's answer about a server. With "+" that answers this computer, with "*" it has been seen to reach it, and with "-" it is backing off. */
function wayOutOf(words) {
  const each = words
    .split(' ')
    .filter(Boolean)
    .map((word, index) => ({ word, server: `s${index}.test` }))
  const marked = (mark) => new Set(each.filter(({ word }) => word.includes(mark)).map(({ server }) => server))
  const reaches = each.map(({ word, server }) => ({ server, detail: 'Said.', ...REACHES[word.replace(/[+*-]+$/, '')] }))
  return judgeOutbound({ reaches, answering: marked('+'), reachedBefore: marked('*'), failing: marked('+-') })
}

const cutOff = (wayOut) => homeserverFindings({ server: 'own.test', unreadable: null, wayOut, stuck: [] }, 0)[0]

describe("a homeserver's way out", () => {
  it.each([
    ['it reaches one, and the rest are down', 'ok failed* failed* failed*', 'ok'],
    ['it fails at two that answer, but reaches a third', 'ok failed+ failed+', 'ok'],
    ['it fails at all that answer', 'failed+ failed+ failed', 'broken'],
    ['none can fetch its keys', 'no-key+ no-key+', 'broken'],
    ['one connection is still open', 'ok failed+ failed+ failed+', 'broken'],
    ['two connections are still open', 'ok ok failed+ failed+ failed+', 'broken'],
    ['it has long failed at a few that answer', 'ok failed+- failed+- failed+-', 'ok'],
    ['all that worked have gone, for this computer too', 'failed* failed* failed*', 'broken'],
    ['its two friends are down', 'failed* failed*', 'unknown'],
    ['all that it knows were dead already', 'failed failed failed failed', 'unknown'],
    ['allow-lists refuse it', 'denied+ denied+ denied+', 'unknown'],
    ['it does not say', 'unclear unclear', 'unknown'],
    ['it knows no server', '', 'unknown'],
  ])('where %s', (_case, words, status) => {
    expect(wayOutOf(words).status).toBe(status)
  })

  it('is not called its own fault on the word of one server, or with no control', () => {
    expect(cutOff(wayOutOf('failed+')).detail).toContain('either end')
    expect(cutOff(wayOutOf('failed* failed* failed*')).detail).toContain('no answer from them either')
    expect(cutOff(wayOutOf('failed+ failed+')).detail).toBe('Said.')
  })

  it('is asked about servers spread beyond the busiest, and never about itself or a bad name', () => {
    const busy = Array.from({ length: 200 }, (_, index) => ({ ...counted(`s${index}.test`), position: 1000 - index }))
    expect(chooseOutboundTargets('own.test', busy, { watched: ['w.test'], reachedBefore: [] }).first).toEqual([
      's0.test',
      's10.test',
      's20.test',
      's30.test',
      's40.test',
    ])
    const few = [
      counted('old.test', { failingForMs: DAY_MS }),
      counted('new.test', { failingForMs: HOUR_MS }),
      counted('@room'),
    ]
    expect(
      chooseOutboundTargets('Own.test', few, { watched: ['own.test', 'w.test'], reachedBefore: [] }).first,
    ).toEqual(['w.test', 'new.test', 'old.test'])
  })
})

describe('a destination that is owed rooms', () => {
  it.each([
    ['held-back', 'answers', 'ok', { obstacle: null }],
    ['held-back', 'answers', 'unclear', { obstacle: null }],
    ['held-back', 'answers', 'failed', { obstacle: { cause: 'outbound.unreachable' } }],
    ['held-back', 'untried', 'ok', { obstacle: null }],
    ['held-back', 'untried', 'failed', null],
    ['held-back', 'untried', 'unclear', null],
    ['stalled', 'silent', 'ok', { obstacle: null }],
    ['stalled', 'silent', 'failed', null],
    ['stalled', 'refuses', 'ok', null],
    ['stalled', 'answers', 'failed', null],
  ])('and %s, which is %s here and %s for the homeserver', (kind, heard, said, verdict) => {
    expect({ verdict: judgeCandidate(kind, heard, REACHES[said]) }).toMatchObject({ verdict })
  })

  it('is no suspect while its rooms are on their way, or once its wait is over', () => {
    const failing = {
      ...counted('a.test', { owed: 1, failingForMs: HOUR_MS }),
      lastFailureAt: NOW,
      retryIntervalMs: HOUR_MS,
    }
    expect([NOW, NOW + HOUR_MS].map((now) => isStuckCandidate(failing, now))).toEqual([true, false])
    expect(isStuckCandidate(counted('a.test', { owed: 1 }), NOW)).toBe(false)
    expect(isStuckCandidate(counted('a.test', { owed: 0, failingForMs: HOUR_MS }), NOW)).toBe(false)
  })
})
