import { create } from 'zustand'
import type { Theme } from '../../shared/app/theme.ts'
import { on } from '../api/client.ts'

/** The main process writes the choice into the page, so that even the first paint has it. */
function themeOfPage(): Theme {
  const { theme } = document.documentElement.dataset
  return theme === 'light' || theme === 'dark' ? theme : 'system'
}

export const useChosenTheme = create<Theme>(themeOfPage)

on('settings.changed', ({ theme }) => useChosenTheme.setState(theme, true))
