-- The warnings on proved checks. Run by test_neovim.py, with the file.

local screen = require('screen')

vim.cmd.edit(arg[1])
for check, texts in pairs({
  young = { '✓ proved, but time stops at 4', 'the proof says nothing' },
  stays_cool = { '⚠ blocks-inputs', 'allows the input demand' },
}) do
  screen.wait_for('the lens and the warning of ' .. check, function()
    local drawn = screen.drawn_beside('check ' .. check)
    return drawn:find(texts[1], 1, true) ~= nil and drawn:find(texts[2], 1, true) ~= nil
  end)
end

vim.cmd('Hybrid trace young')
screen.wait_for('its run', function()
  return vim.bo.filetype == 'qf' and vim.startswith(vim.fn.getqflist()[vim.fn.line('$')].text, 'time stops at 4')
end)
