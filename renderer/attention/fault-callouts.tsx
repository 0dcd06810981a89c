import { Button } from '@mantine/core'
import { Link } from 'wouter'
import { printable } from '../../shared/basics/text.ts'
import { isError, isOfRecords, type BriefStatus, type KnownFault } from '../../shared/status/result.ts'
import { Callout } from '../components/callout.tsx'
import { PastTime } from '../components/time.tsx'
import { linkToFault } from './items.ts'

const isOfLink = (fault: KnownFault) => (fault.peers.length > 0 || fault.source === 'log') && !isOfRecords(fault)

/** Some of the faults in a server's status, each with its age and the way to its diagnosis. */
export function FaultCallouts({ status, faults }: { status: BriefStatus; faults: readonly KnownFault[] }) {
  const stateOfError = status.condition === 'impaired' ? 'impaired' : 'failing'
  // One cause may show in several tests. The server's page has them all.
  const [link, own] = [faults.find(isOfLink), faults.find((fault) => !isOfLink(fault) && !isOfRecords(fault))]
  return faults
    .filter((fault) => fault === link || fault === own || isOfRecords(fault))
    .map((fault, index) => {
      const { label, href } = linkToFault(status, fault)
      const title = isOfRecords(fault) ? (
        printable(fault.summary)
      ) : (
        <>
          {printable(fault.title)}, seen <PastTime at={fault.at} />
        </>
      )
      const action = (
        <Button size="xs" variant="default" component={Link} href={href}>
          {label}
        </Button>
      )
      return (
        <Callout key={index} state={isError(fault) ? stateOfError : 'warning'} {...{ title, action }}>
          {isOfLink(fault) ? printable(fault.summary) : fault.message !== fault.summary && printable(fault.message)}
        </Callout>
      )
    })
}
