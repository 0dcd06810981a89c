import type { Pair, Party } from '../../probe/between/observations.ts'

/** Why a homeserver was not sent a request that makes it contact another server. */
export function whyWithheld(software: string | null): string {
  const which = software === null ? 'its software could not be identified, so' : `on ${software},`
  return `${which} a failed request may start a backoff`
}

export const describeUntested = (from: string, to: string, software: string | null) =>
  `Whether ${from} reaches ${to} was not tested: ${whyWithheld(software)}.`

/** Whether the direction that starts at this server was not tested, for the sake of its backoff. */
export const isUntested = ({ testimony }: Party) => testimony.withheld === 'all'

/** One sentence for each direction that was not tested. */
export function untestedDirections([a, b]: Pair): string[] {
  const describe = (from: Party, to: Party) =>
    isUntested(from) ? [describeUntested(from.name, to.name, from.testimony.software)] : []
  return [...describe(a, b), ...describe(b, a)]
}
