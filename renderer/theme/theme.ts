import { colorsTuple, createTheme, type CSSVariablesResolver, type MantineThemeOverride } from '@mantine/core'
import { create } from 'zustand'
import type { Theme } from '../../shared/app/settings.ts'
import { on } from '../api/client.ts'

const shades = (hexes: string) => colorsTuple(hexes.split(' ').map((hex) => `#${hex}`))

/** Shade 7 carries white text, and is itself text on white, at WCAG AA. Mantine's own greens and yellows are not. */
const palette: MantineThemeOverride['colors'] = {
  indigo: shades('f1f3ff e4e8fe c9d0fb b1bbf9 9aa7f7 7886ee 5d6be2 4a56d2 3c46b2 30388c'),
  red: shades('fef3f2 fde5e3 fbc8c4 f9aaa4 f78e87 ea645c d9453d bf2f2a a22521 821e1b'),
  green: shades('eefaf3 daf3e4 b2e6c8 86d7ab 5ec994 34ad74 1e915c 12754a 0e613d 0b4d31'),
  yellow: shades('fff9e9 fdf0cb fae09b f5cf6c efbd48 d99c1c b57a08 8a5a00 734a00 5c3b00'),
  orange: shades('fff5ed fee8d6 fccfaa f9b47e f69d58 e67d2b c9610f a54a07 883c06 6c3005'),
  blue: shades('eff7ff dcecfd b9d9fa 94c5f7 73b3f4 4696e6 257ad0 1763b3 125295 0e4176'),
  gray: shades('f7f8fa f0f1f4 e5e7ec d9dce3 c5c9d3 a3a9b7 5f6677 4c5262 343946 1e212a'),
  dark: shades('e2e4ea bfc3ce 9ca2b1 737a8b 3a3f4c 2e323d 242730 1b1d24 15171c 0f1014'),
}

const labelledClose = { closeButtonProps: { 'aria-label': 'Close' } }

export const theme = createTheme({
  colors: palette,
  primaryColor: 'indigo',
  primaryShade: 7,
  black: '#1a1d26',
  fontFamily: "'Inter Variable', system-ui, sans-serif",
  fontSizes: { xs: '0.75rem', sm: '0.8125rem', md: '0.875rem', lg: '1rem', xl: '1.125rem' },
  headings: {
    fontWeight: '600',
    sizes: {
      h1: { fontSize: '1.25rem', lineHeight: '1.3' },
      h2: { fontSize: '1rem', lineHeight: '1.4' },
      h3: { fontSize: '0.875rem', lineHeight: '1.4' },
      h4: { fontSize: '0.8125rem', lineHeight: '1.4' },
    },
  },
  spacing: { xs: '0.5rem', sm: '0.75rem', md: '1rem', lg: '1.25rem', xl: '2rem' },
  defaultRadius: 6,
  cursorType: 'pointer',
  respectReducedMotion: true,
  components: {
    Badge: { defaultProps: { variant: 'light', radius: 'xl', tt: 'none', fw: 550, fz: 'xs', h: 22, lts: 0 } },
    Button: { defaultProps: { fw: 550 } },
    Drawer: { defaultProps: { ...labelledClose, position: 'right', overlayProps: { backgroundOpacity: 0.25 } } },
    Menu: { defaultProps: { position: 'bottom-end', shadow: 'md', withInitialFocusPlaceholder: false } },
    Modal: { defaultProps: { ...labelledClose, centered: true, overlayProps: { backgroundOpacity: 0.4 } } },
    Notification: { defaultProps: { ...labelledClose, withBorder: true } },
    Table: { defaultProps: { borderColor: 'var(--line)' } },
    TabsTab: { defaultProps: { fw: 500 } },
    Tooltip: { defaultProps: { fz: 'xs', openDelay: 250, events: { hover: true, focus: true, touch: false } } },
  },
})

export const cssVariables: CSSVariablesResolver = () => ({
  variables: {},
  light: {
    '--mantine-color-error': 'var(--mantine-color-red-7)',
    '--mantine-color-placeholder': '#6f7686',
  },
  dark: {
    '--mantine-color-error': 'var(--mantine-color-red-4)',
    '--mantine-color-placeholder': '#8d93a3',
  },
})

/** The main process writes the choice into the page, so that even the first paint has it. */
function themeOfPage(): Theme {
  const { theme } = document.documentElement.dataset
  return theme === 'light' || theme === 'dark' ? theme : 'system'
}

export const useChosenTheme = create<Theme>(themeOfPage)

on('settings.changed', ({ theme }) => useChosenTheme.setState(theme, true))
