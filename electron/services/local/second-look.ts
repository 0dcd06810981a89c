import type { Claim } from '../../diagnosis/local/claim.ts'
import type { Doubt } from '../../diagnosis/local/doubts.ts'
import { needsSecondLook } from '../../diagnosis/local/ruling.ts'
import type { Summons } from '../../probe/summons.ts'
import type { Surveyor } from './surveyor.ts'

const MAX_LOOKS = 4

/** A quick probe sends nothing past a bad certificate, and so has not heard the server's date. */
const lacksDate = ({ symptom, failure }: Doubt) => symptom === 'dates' && failure.shown !== undefined

/** Repeats just the connections and lookups that failed at once, and notes in the claim whether they do so again. */
export async function takeSecondLook(claim: Claim, summons: Summons, surveyor: Surveyor): Promise<void> {
  async function failsAgain(doubt: Doubt): Promise<boolean> {
    const { place, name } = doubt
    const lookUp = () => summons.lookUp(name, /^_.*\._tcp\./.test(name) ? 'srv' : 'addresses')
    const { failure, skewMs } = await (place ? summons.greet(place) : lookUp())
    doubt.skewMs ??= skewMs
    if (failure?.cause === 'local.out-of-sockets') return true
    surveyor.gauge(place ? 'link second look' : 'resolver second look', failure === null)
    return failure !== null
  }

  claim.secondLook = 'under-way'
  const doubts = claim.doubts.filter((doubt) => needsSecondLook(doubt) || lacksDate(doubt)).slice(0, MAX_LOOKS)
  const alike = await Promise.all(doubts.map(failsAgain))
  claim.secondLook = alike.every(Boolean) ? 'same' : 'different'
}
