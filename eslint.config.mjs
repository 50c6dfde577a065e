import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const BAD_IMPORTS = [
  {
    selector: String.raw`Literal.source[value=/^libdbus($|\x2f)/]`,
    message: 'Import the file, not the package that it is in.',
  },
  {
    selector: String.raw`Literal.source[value=/^\./][value!=/\.js$/]`,
    message: 'A relative import ends in ".js".',
  },
];

const HIDDEN_STATEMENTS = [
  {
    selector: 'EmptyStatement.body',
    message: 'Do the work of a loop in its body.',
  },
  {
    selector: 'AssignmentExpression:not(ExpressionStatement > *, ForStatement > .init, .update)',
    message: 'Make the assignment a statement of its own.',
  },
];

export default defineConfig(
  globalIgnores(['build', 'dist', 'prebuilds', 'site', '.cache']),
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    // One statement does one thing: none hides in an expression.
    files: ['{lib,examples}/**/*.{js,cjs,mjs,ts,cts,mts}'],
    rules: {
      'no-cond-assign': ['error', 'always'],
      'no-empty': 'error',
      'no-multi-assign': 'error',
      'no-restricted-syntax': ['error', ...HIDDEN_STATEMENTS],
      'no-return-assign': ['error', 'always'],
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-void': ['error', { allowAsStatement: true }],
      '@typescript-eslint/no-unused-expressions': 'error',
    },
  },
  {
    files: ['lib/**/*.ts'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      // Layers and circles are checked by .dependency-cruiser.mjs.
      'no-restricted-syntax': ['error', ...HIDDEN_STATEMENTS, ...BAD_IMPORTS],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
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
