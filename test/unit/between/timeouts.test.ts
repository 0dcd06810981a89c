import { describe, expect, it } from 'vitest'
import { load } from '../../replay/files.ts'
import { replay } from '../../replay/replay.ts'

// Real Synapses, the first with a resolver that never answers. Both directions timed out.
const saved = load('between', 'with-a-resolver-that-never-answers-at-first-contact.json').find(
  ({ seen: [faulty, peer] }) => !faulty.records && faulty.viewpoint.keyFetch && peer.viewpoint.keyFetch,
)
const [faulty, peer] = saved.seen
const KEYS = peer.viewpoint.keyFetch.cached

/** The saved diagnosis, with other results of the two key fetches. */
function replayWith(ofFaulty, ofPeer) {
  const changed = (server, keyFetch) => ({ ...server, viewpoint: { ...server.viewpoint, keyFetch } })
  const { conclusive, findings } = replay({ ...saved, seen: [changed(faulty, ofFaulty), changed(peer, ofPeer)] })
  return { conclusive, blamed: findings.map(({ side }) => side) }
}

describe('when both directions time out', () => {
  it.for([100, 6000, 9500])('blames only the server with no keys, if the other has them after %i ms', (tookMs) => {
    expect(replayWith(faulty.viewpoint.keyFetch, { tookMs, cached: KEYS })).toEqual({
      conclusive: true,
      blamed: [faulty.name],
    })
  })

  it('blames a server whose key fetch times out, though it has older keys, if the other is quick', () => {
    expect(replayWith({ tookMs: 10_100, cached: KEYS }, { tookMs: 100, cached: KEYS })).toEqual({
      conclusive: true,
      blamed: [faulty.name],
    })
  })

  it.for([
    [6000, 100],
    [6000, 6000],
    [10_100, 6000],
    [10_100, 9500],
  ])('cannot tell if both have keys, after %i and %i ms', ([first, second]) => {
    expect(replayWith({ tookMs: first, cached: KEYS }, { tookMs: second, cached: KEYS })).toEqual({
      conclusive: false,
      blamed: [null],
    })
  })
})
