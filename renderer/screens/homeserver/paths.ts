export const CONNECT_PATH = '/homeserver/connect'

export type HomeserverTab = 'destinations' | 'lag' | 'triage' | 'resets' | 'wake'

export function homeserverPath(id: number, tab: HomeserverTab = 'destinations'): string {
  return tab === 'destinations' ? `/homeserver/${id}` : `/homeserver/${id}/${tab}`
}
