import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

export default defineConfig(
  globalIgnores(['build', 'dist', 'prebuilds', 'site', '.cache']),
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['lib/**/*.ts'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      // Layers and circles are checked by .dependency-cruiser.mjs.
      'no-restricted-syntax': [
        'error',
        {
          selector: String.raw`Literal.source[value=/^libdbus($|\x2f)/]`,
          message: 'Import the file, not the package that it is in.',
        },
        {
          selector: String.raw`Literal.source[value=/^\./][value!=/\.js$/]`,
          message: 'A relative import ends in ".js".',
        },
      ],
      // `async` without `await` is how a function rejects instead of throwing.
      '@typescript-eslint/require-await': 'off',
      // An abort reason, or whatever a user's callback threw, is passed on as it is.
      '@typescript-eslint/prefer-promise-reject-errors': [
        'error',
        { allowThrowingAny: true, allowThrowingUnknown: true },
      ],
    },
  },
  {
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': [
        'error',
        {
          argsIgnorePattern: '^_',
          varsIgnorePattern: '^_',
          ignoreRestSiblings: true,
          ignoreUsingDeclarations: true,
        },
      ],
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  { files: ['**/*.{js,cjs}'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
