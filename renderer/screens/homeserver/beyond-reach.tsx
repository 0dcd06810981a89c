import { Button } from '@mantine/core'
import { Link } from 'wouter'
import { printable } from '../../../shared/basics/text.ts'
import { describeReaches, type Reach } from '../../../shared/homeserver/reach.ts'
import { Callout } from '../../components/callout.tsx'
import { destinationPath } from '../../components/server-link.tsx'
import type { ListedHomeserver } from './store.ts'

/** Says so where the homeserver cannot reach what answered this computer. */
export function BeyondReach({ homeserver, reaches }: { homeserver: ListedHomeserver; reaches: readonly Reach[] }) {
  const trouble = describeReaches(printable(homeserver.serverName), reaches)
  if (!trouble) return null
  const action = (
    <Button component={Link} href={destinationPath(homeserver, trouble.example, { check: true })} size="xs">
      Find the cause
    </Button>
  )
  return (
    <Callout state="error" title={trouble.title} action={action}>
      {trouble.why}
    </Callout>
  )
}
