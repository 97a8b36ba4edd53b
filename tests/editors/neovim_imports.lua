-- A check whose import lies in another repository. Run by test_neovim.py, with the folder of both.

local screen = require('screen')
local main, library = arg[1] .. '/app/main.hyb', arg[1] .. '/parts/lib.hyb'
local sound = vim.fn.readfile(library)

vim.cmd.edit(main)
screen.wait_for_lens('safe', '✓ proved')
local client = vim.lsp.get_clients({ name = 'hybrid' })[1]
assert(not (vim.lsp.codelens.is_enabled and vim.lsp.codelens.is_enabled({ client_id = client.id })))

vim.fn.writefile(vim.split(table.concat(sound, '\n'):gsub('<= top', '<= 9'), '\n'), library)
screen.wait_for_lens('safe', '✗ refuted')
vim.fn.writefile(sound, library)
screen.wait_for_lens('safe', '✓ proved')

vim.cmd.edit(library)
screen.wait_for('the server', function()
  return #vim.lsp.get_clients({ bufnr = 0 }) == 1
end)
vim.cmd('%s/<= top/<= 8/')
vim.cmd.buffer(main)
screen.wait_for_lens('safe', 'stale')

vim.cmd.buffer(library)
vim.cmd('normal! gg0w')
vim.lsp.buf.rename('Slope')
screen.wait_for('a rename in both repositories', function()
  return vim.iter({ main, arg[1] .. '/parts/deep/user.hyb' }):all(function(file)
    return (vim.fn.getbufline(file, 2)[1] or ''):find('Slope') ~= nil
  end)
end)

vim.cmd.buffer(main)
client:stop(true)
screen.wait_for('no lens', function()
  return screen.drawn_beside('check safe') == ''
end)
