import { create } from 'zustand'
import { createJSONStorage, persist } from 'zustand/middleware'
import { looksSecret } from '../../../shared/basics/redact.ts'
import type { ChannelKind, ListedChannel } from '../../../shared/watch/channel.ts'
import type { SettingsDraft } from './fields.ts'

export interface PasswordDraft {
  proxyPassword: string
  mayKeepPlain: boolean
}

export type ChannelFieldName = 'homeserver' | 'room' | 'url' | 'token'

export interface ChannelDraft {
  /** The channel that is being changed. */
  replaces: ListedChannel | null
  kind: ChannelKind
  /** Each kind has its own, so that one kind's secret is never sent to another. */
  typed: Partial<Record<ChannelKind, Partial<Record<ChannelFieldName, string>>>>
  mayKeepPlain: boolean
}

interface Drafts {
  /** Only the fields that differ from what is saved. */
  edits: Partial<SettingsDraft>
  password: PasswordDraft
  /** Null while its dialog is closed. */
  channel: ChannelDraft | null
}

export const NO_EDITS = { edits: {}, password: { proxyPassword: '', mayKeepPlain: false } }

/** A proxy's address may contain its password, and a key may be pasted where its path belongs. */
const isStorable = ([name, value]: [string, string | boolean]) => name !== 'proxy' && !looksSecret(String(value))

/** What is typed in Settings and not saved. All of it outlasts the screen. Only what is no secret outlasts a reload. */
export const useDrafts = create<Drafts>()(
  persist((): Drafts => ({ ...NO_EDITS, channel: null }), {
    name: 'fedlens-settings',
    storage: createJSONStorage(() => sessionStorage),
    partialize: ({ edits }) => ({ edits: Object.fromEntries(Object.entries(edits).filter(isStorable)) }),
  }),
)

export const hasEdits = ({ edits, password }: Drafts) => Object.keys(edits).length > 0 || password.proxyPassword !== ''

export const useHasDrafts = () => useDrafts((drafts) => hasEdits(drafts) || drafts.channel !== null)
