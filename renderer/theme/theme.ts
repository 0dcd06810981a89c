import { createTheme, type CSSVariablesResolver } from '@mantine/core'
import { palette } from './palette.ts'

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
