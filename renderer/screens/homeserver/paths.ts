export const CONNECT_PATH = '/homeserver/connect'

export type Tab = 'destinations' | 'triage' | 'resets' | 'wake'

export function homeserverPath(id: number, tab: Tab = 'destinations'): string {
  return tab === 'destinations' ? `/homeserver/${id}` : `/homeserver/${id}/${tab}`
}

/** The name goes in the query, since a homeserver's table can hold any text as one. */
export function destinationPath(id: number, server: string): string {
  return `/homeserver/${id}/destination?${new URLSearchParams({ name: server })}`
}

export function signInPath(address: string, sshHost: string | null = null): string {
  return `${CONNECT_PATH}?${new URLSearchParams({ address, ...(sshHost !== null && { ssh: sshHost }) })}`
}
