import { memo } from 'react'
import { Link } from 'wouter'
import type { Realm } from '../../shared/app/realm.ts'
import { extractServerName } from '../../shared/basics/server-name.ts'
import { printable } from '../../shared/basics/text.ts'
import classes from './server-link.module.css'

interface ServerPathOptions {
  realm?: Realm
  /** The screen checks the server as it opens. */
  check?: boolean
  /** The homeserver of which it is a destination, under exactly this name. */
  homeserverId?: number
}

/** The address of a server's page. */
export function serverPath(server: string, { realm = 'own', check = false, homeserverId }: ServerPathOptions = {}) {
  const query = new URLSearchParams()
  if (realm === 'demo') query.set('realm', realm)
  if (check) query.set('check', '1')
  if (homeserverId !== undefined) query.set('homeserver', String(homeserverId))
  // A homeserver may list any text as a destination, and not all text survives as part of a path.
  if (homeserverId !== undefined && extractServerName(server)?.name !== server) query.set('destination', server)
  return `/server/${encodeURIComponent(server).replaceAll('%3A', ':')}${query.size > 0 ? `?${query}` : ''}`
}

/** The same page, for one of a homeserver's destinations. */
export function destinationPath({ id, realm }: { id: number; realm: Realm }, server: string, { check = false } = {}) {
  return serverPath(server, { realm, check, homeserverId: id })
}

export const ServerLink = memo(function ServerLink({ server, realm }: { server: string; realm?: Realm }) {
  return (
    <Link href={serverPath(server, { realm })} className={classes.link}>
      {printable(server)}
    </Link>
  )
})
