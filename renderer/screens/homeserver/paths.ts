export const CONNECT_PATH = '/homeserver/connect'

export type HomeserverTab = 'destinations' | 'triage' | 'resets' | 'wake'

export function homeserverPath(id: number, tab: HomeserverTab = 'destinations'): string {
  return tab === 'destinations' ? `/homeserver/${id}` : `/homeserver/${id}/${tab}`
}

export function signInPath(address: string, sshHost: string | null = null): string {
  return `${CONNECT_PATH}?${new URLSearchParams({ address, ...(sshHost !== null && { ssh: sshHost }) })}`
}
