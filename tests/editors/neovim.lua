-- What a user does with the watchdog. Run by test_neovim.py, with the file and the seconds to wait.

local screen = require('screen')
local wait_for, drawn_beside = screen.wait_for, screen.drawn_beside

local function wait_for_lens(title)
  screen.wait_for_lens('fast_enough', title)
end

vim.cmd.edit(arg[1])
local model = vim.api.nvim_get_current_buf()
wait_for_lens('✓ proved')

vim.cmd('%s/Sampled(2)/Sampled(5)/')
wait_for_lens('stale')

vim.cmd('silent write')
wait_for_lens('✗ refuted')

vim.cmd('%s/Arm(0, 30)/Arm(0, 31)/')
wait_for('entry-overlap', function()
  local warning = vim.diagnostic.get(0, { severity = vim.diagnostic.severity.WARN })[1]
  return warning and warning.code == 'entry-overlap' and drawn_beside('system Armed'):find('speed = 30') ~= nil
end)
assert(vim.bo.modified)

wait_for('highlighting', function()
  return vim.treesitter.highlighter.active[model] ~= nil
end)
vim.treesitter.get_parser():parse(true)
assert(vim.treesitter.get_captures_at_pos(0, 3, 0)[1].capture == 'keyword')

wait_for_lens('✗ refuted')
vim.fn.search('check fast_enough')
vim.lsp.codelens.run()
wait_for('a trace', function()
  return vim.bo.filetype == 'qf'
end)
vim.cmd('silent cnext')
assert(vim.api.nvim_get_current_line():find('jump start %-> waiting'))

vim.cmd('%s/Sampled(5)/Sampled(1)/')
wait_for_lens('stale')
assert(vim.deep_equal(vim.fn.getcompletion('Hybrid verify fa', 'cmdline'), { 'fast_enough' }))
vim.cmd('Hybrid verify fast_enough')
wait_for_lens('✓ proved')

vim.cmd('silent checkhealth hybrid')
local health = table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, false), '\n')
assert(health:find('OK hybrid %d') and not health:find('ERROR') and not health:find('WARNING'), health)
vim.cmd('help :Hybrid')
assert(vim.v.errmsg == '', vim.v.errmsg)
