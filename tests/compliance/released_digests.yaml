# The digests that release 0.1.0 (commit 9decfb2) stores for each rule of the sample policies. Never regenerate them.
eba:
  eu/outlier:
    the formula: f7216f5e5d00eee1
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'worst loss': f1a06e6f8799952f
    the measure 'scenario loss': 660592d149b8d1ef
    the measure 'eve loss': f463329b0863b86d
    the assumptions: 46939277469b1d04
    the measure 'deposit maturity cap': af622a3927999b0d
  eu/earnings-outlier:
    the formula: fa2fd68b33181df0
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'worst nii loss': 18642cb2e70a8fba
    the measure 'scenario nii loss': 2941d62db5071c80
    the measure 'nii loss': 4ae2f370e8e31a91
    the assumptions: 46939277469b1d04
    the measure 'deposit maturity cap': af622a3927999b0d
  eu/deposit-maturity:
    the formula: 7180c75629b5cb5c
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'deposit maturity': bd76e1dee709e75a
    the assumptions: 46939277469b1d04
    the measure 'deposit maturity cap': af622a3927999b0d
  board/outlier:
    the formula: f7216f5e5d00eee1
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'worst loss': f1a06e6f8799952f
    the measure 'scenario loss': 660592d149b8d1ef
    the measure 'eve loss': f463329b0863b86d
    the assumptions: 46939277469b1d04
    the measure 'deposit maturity cap': af622a3927999b0d
  board/value-by-shock:
    the formula: a8d45ef1ed8d87f9
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'shock loss': 7b9ce3380c597b72
    the assumptions: 46939277469b1d04
    the measure 'equity value': aff516aefd743396
  board/severe-shock:
    the formula: 1e56a5a635b5daae
    the conditions: 1224cfdab9cd65a0
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'severe loss': 119b76ebf278ea9b
    the assumptions: 46939277469b1d04
    the measure 'equity value': aff516aefd743396
    the measure 'severe value ratio': ab01a2f31047340a
    the measure 'asset value': e2ae798677298438
    the measure 'severe asset loss': ec6868cf00729a97
  board/bonds:
    the formula: 476b3b1a1557b0d5
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'bond loss': ee570ae96db07562
    the assumptions: 46939277469b1d04
  board/duration:
    the formula: 192b3ada93490acf
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'equity duration': 7d6b773d734ccdcf
    the assumptions: 46939277469b1d04
  board/income:
    the formula: 9649a66ebd568295
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'nii loss': 4ae2f370e8e31a91
    the assumptions: 46939277469b1d04
    the measure 'deposit maturity cap': af622a3927999b0d
  board/yield-curve:
    the formula: 083e02088322edfd
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'key rate pv01': ed661c03ab903caf
    the assumptions: 46939277469b1d04
  board/basis:
    the formula: 71a39f569aeb95bf
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'index position': 18567464d761d997
  board/behaviour:
    the formula: b9a05040c389c24f
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'flight loss': 9870721c97ee0013
    the assumptions: 46939277469b1d04
hkma:
  hkma/outlier:
    the formula: f7216f5e5d00eee1
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'worst loss': f1a06e6f8799952f
    the measure 'scenario loss': b6f377dd3bee5ca1
    the measure 'eve loss': 9374b5f0c187211c
    the assumptions: db033839c3bfadda
    which rows the institution's profile leaves out: 456e2e3fa05ee1e2
    the measure 'core share cap': 7c9c759cfb1a947a
    the measure 'core maturity cap': 7c3de70c665d07d6
  hkma/core-share:
    the formula: 66bb03ec8cd7e735
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'core share': 342f0eed3017ff28
    the assumptions: db033839c3bfadda
    the measure 'core share cap': 7c9c759cfb1a947a
  hkma/core-maturity:
    the formula: 94e4d12917449967
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'core maturity': 6266bb1d3def87f2
    the assumptions: db033839c3bfadda
    the measure 'core maturity cap': 7c3de70c665d07d6
  board/value:
    the formula: f7216f5e5d00eee1
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'worst loss': f1a06e6f8799952f
    the measure 'scenario loss': b6f377dd3bee5ca1
    the measure 'eve loss': 9374b5f0c187211c
    the assumptions: db033839c3bfadda
    which rows the institution's profile leaves out: 456e2e3fa05ee1e2
    the measure 'core share cap': 7c9c759cfb1a947a
    the measure 'core maturity cap': 7c3de70c665d07d6
  board/currency-value:
    the formula: 0edd81f31fc60551
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'eve loss': 9374b5f0c187211c
    the assumptions: db033839c3bfadda
    which rows the institution's profile leaves out: 456e2e3fa05ee1e2
    the measure 'core share cap': 7c9c759cfb1a947a
    the measure 'core maturity cap': 7c3de70c665d07d6
  board/income:
    the formula: 1fe3a99cbaa3b337
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'income loss': f566884495dbc37a
    the assumptions: db033839c3bfadda
    the measure 'base income': 1c32b299f847c110
  board/gap:
    the formula: 26b658e7b49b6409
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'gap': 3bf1847fe20cce96
    the measure 'rsa': 45572c215563e361
    the assumptions: db033839c3bfadda
    the measure 'rsl': f6bc0b386f5b8559
  board/rsa-rsl:
    the formula: 323ee0d6d096273f
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'one year rsa rsl': e79aaf40e9b742ce
    the measure 'rsa': 45572c215563e361
    the assumptions: db033839c3bfadda
    the measure 'rsl': f6bc0b386f5b8559
  board/pvbp:
    the formula: 45dce69025f0d37f
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'pvbp': 802a1d764736ba68
    the assumptions: db033839c3bfadda
  board/fixed-floating:
    the formula: 4e0aaf21920aba5a
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'fixed position': 7f910ca617f9bc49
  board/basis:
    the formula: 39c2fa7306477981
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'basis loss 12m': a3b83b50a0c05f32
    the assumptions: db033839c3bfadda
    which rows the institution's profile leaves out: 456e2e3fa05ee1e2
    the measure 'core share cap': 7c9c759cfb1a947a
    the measure 'core maturity cap': 7c3de70c665d07d6
  board/options:
    the formula: 8310015f9a89ecbd
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'option loss': 7de70f4716d2c5ce
    the assumptions: db033839c3bfadda
    which rows the institution's profile leaves out: 456e2e3fa05ee1e2
    the measure 'core share cap': 7c9c759cfb1a947a
    the measure 'core maturity cap': 7c3de70c665d07d6
  hkma/board-value-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 0502987a02a69557
  hkma/board-earnings-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: b751ab09b7154e3e
  hkma/limits-approved:
    whether it applies: fcbcf165908dd18a
    what it asks for: 1e2bd4e3697161d2
  hkma/board-funding-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: ffc9935578a9bbe0
  hkma/board-basis-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: e33f2e9d9699a351
  hkma/board-gap-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: feaa98d52880cc15
  hkma/board-option-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 94b4339df2a21ba5
  hkma/board-scenario-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 50e3cda3a1bbedde
  hkma/escalation-path:
    whether it applies: fcbcf165908dd18a
    what it asks for: 1ea84174f6e680da
iom:
  iom-2017/economic-loss:
    the formula: b752c5e4e52186dd
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'amount at risk': c8975d4aef0e7ca6
    the measure 'value change': 868b96c9bb934486
    the measure 'weighted position': 1d40a0219be8b91a
    the assumptions: e10808d43975dc40
    the classes: 82bd9f35312c64c5
    the measure 'ignore currencies under': 791f934b7741a908
  board/economic-loss:
    the formula: b752c5e4e52186dd
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'amount at risk': c8975d4aef0e7ca6
    the measure 'value change': 868b96c9bb934486
    the measure 'weighted position': 1d40a0219be8b91a
    the assumptions: e10808d43975dc40
    the classes: 82bd9f35312c64c5
    the measure 'ignore currencies under': 791f934b7741a908
  board/currency-loss:
    the formula: 52efe70673d68f97
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'value change': 868b96c9bb934486
    the measure 'weighted position': 1d40a0219be8b91a
    the assumptions: e10808d43975dc40
    the classes: 82bd9f35312c64c5
    the measure 'ignore currencies under': 791f934b7741a908
  board/stress:
    the formula: 0e77ad97d4dee5ee
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'stress loss': c2f5a97b45edc15d
    the measure 'value change': 868b96c9bb934486
    the measure 'stress move': 3dc9280dec4fddc1
    the measure 'weighted position': 1d40a0219be8b91a
    the assumptions: e10808d43975dc40
    the classes: 82bd9f35312c64c5
    the measure 'ignore currencies under': 791f934b7741a908
  board/one-year-gap:
    the formula: e02d4f78a3f5a5c9
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'one year gap': 320e6d49143f94c3
    the measure 'net position': 373b996fd72d644c
    the assumptions: e10808d43975dc40
    the classes: 82bd9f35312c64c5
    the measure 'ignore currencies under': 791f934b7741a908
  board/income:
    the formula: 81f1941efc341b55
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'income loss': 181e8b60251f9708
    the assumptions: e10808d43975dc40
  board/long-assets:
    the formula: d8e73200d42c49d5
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'long assets': fb07994dddd0bba2
    the measure 'asset ladder': d320fca5a9acca9d
    the measure 'assets by currency': 7bf22901e13fa84d
    the assumptions: e10808d43975dc40
    the classes: 82bd9f35312c64c5
    the measure 'ignore currencies under': 791f934b7741a908
nbrm:
  board/interest-income:
    the formula: 45861de48e55c833
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'total income loss': 2bfc389cdd1a0f48
    the measure 'income loss': 60246853d0f9ad26
    the assumptions: 6f5182b2aeca90d1
  board/net-income:
    the formula: 24baf5f22e0a0555
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'nii loss': 71f6a1cc38519b0d
    the assumptions: 6f5182b2aeca90d1
  board/value:
    the formula: ba0e7bebbd6cc026
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'worst value loss': 57c1a692c1f337ea
    the measure 'equity': 377f3bbbbebe1044
    the measure 'value loss': 8ad2da4ba8099e3e
    the assumptions: 6f5182b2aeca90d1
  board/cumulative-gap:
    the formula: f9013fd4c47969c7
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'cumulative gap': a2d79c83b7019477
    the measure 'gap': f58810468edd098b
    the assumptions: 6f5182b2aeca90d1
  board/fixed-floating:
    the formula: 4e0aaf21920aba5a
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'fixed position': 605d20db73333621
    the classes: 61736286d761f310
  board/basis:
    the formula: a3070d07f76e7650
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'basis loss': 95c6d8290975fe2b
    the assumptions: 6f5182b2aeca90d1
  nbrm-mr1/board-funding-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: ecae7ad34a66cee7
  nbrm-mr1/board-basis-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 1d7928924db58700
  nbrm-mr1/board-earnings-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 00982427d8b83249
  nbrm-mr1/board-net-income-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: cdb5442faf39a644
  nbrm-mr1/board-value-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 0f724e50791aa9ae
  nbrm-mr1/board-gap-limit:
    whether it applies: b5bea41b6c623f7c
    what it asks for: e71e625fa0c9a8e7
  nbrm-mr1/board-scenario-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 8864266cdb413b16
ontario:
  ontario-76-95/earnings-shock:
    the formula: 0d74546c3e56be07
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'earnings at risk': ecb51435cae5d6ad
    the measure 'earnings loss': 3119c96b5ac0fcb2
    the assumptions: e10808d43975dc40
    the measure 'likely change': c6802f9f074fc44d
  ontario-76-95/gap-ratio:
    the formula: 77948584e210dc9d
    the conditions: a5d561d39a063c3d
    whether the board follows it: 1c28f2eb0958c3d1
    the measure 'gap ratio': 4ee8af68e11f62db
    the measure 'assets': 264bbcbb7152764f
    the assumptions: e10808d43975dc40
    the measure 'liabilities': 60b59652b7d965ec
    the measure 'gap': 76c3ebc229ea0fd5
    the measure 'immaterial mismatch': d8793252abbf4f0c
  ontario-76-95/hedging-only:
    the formula: bd84229cde377df6
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'not hedging': 66f0fcd320a59c4e
    the measure 'outside hedging class': 070cef0a90eab55a
    the classes: a41905fc8fb0d9a3
    the measure 'not called hedges': 7f68439425ecfc09
  ontario-76-95/authorised-instruments:
    the formula: b5746fac38d48474
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'other instruments': cc7ae52bec49ca96
    the classes: a752b83cd1cadeae
  ontario-76-95/authorised-counterparties:
    the formula: eb818b6b2381dfdd
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'other counterparties': 753789a0ad92df02
    the classes: c33073afc68a5c90
  ontario-76-95/written-options:
    the formula: 62734de31e406e93
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'written options': b7abe48eac028c37
  board/earnings-shock:
    the formula: 0d74546c3e56be07
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'earnings at risk': ecb51435cae5d6ad
    the measure 'earnings loss': 3119c96b5ac0fcb2
    the assumptions: e10808d43975dc40
    the measure 'likely change': c6802f9f074fc44d
  board/asset-mix:
    the formula: eaa3455a7b054e92
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'asset volume': 9d5cfbd03936be69
  board/funding-mix:
    the formula: 3b02b0dabaa0f942
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'funding volume': 5cbd00de17234179
  board/foreign-funding:
    the formula: 1705a52a73cf4e86
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'foreign funding': f392eb8ad0e9ada6
  board/largest-depositor:
    the formula: cec54aef4acaeada
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'largest depositors': c17a1788de3e31e3
    the classes: 225617ba772544ce
    the measure 'deposits': 64afe22e45a39006
  board/five-largest-depositors:
    the formula: 224539aa75b0cbfd
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'largest depositors': c17a1788de3e31e3
    the classes: 225617ba772544ce
    the measure 'deposits': 64afe22e45a39006
  board/spread:
    the formula: c8c477c2bead8465
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'loan yield': af5a9ddc582f6639
    the classes: a32195b928595b7f
    the measure 'deposit cost': 43f0fc4e3d2efe1c
  board/loan-term:
    the formula: a389ec29c13281ff
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'loan term': 6ee4917efbd82b9f
    the classes: 1d8ea616762a8ebf
  board/deposit-term:
    the formula: 8a0c808113739c3a
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'deposit term': c3523024d0696045
    the classes: aca72047035bf53b
  board/approved-exceptions:
    the formula: 3fbb5bc5296562bb
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'approved exceptions': 1e8e40b410467204
  board/currency:
    the formula: 7fca6677986771b2
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'unhedged currency': bca6baa2c82f5521
    the measure 'open position': 02fb4c31cc38eac1
  board/derivatives:
    the formula: 764070f7bb7d414e
    the conditions: 6d9695b0f6f0de8c
    whether the board follows it: 456e2e3fa05ee1e2
    the measure 'all derivatives': 490fe032cfddf519
  ontario-76-95/board-rate-risk-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: b13c24fa9faf40a8
  ontario-76-95/board-mix-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 63ec8e0dc93c2a3f
  ontario-76-95/board-pricing-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 41cbaa6a075b816c
  ontario-76-95/board-term-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 959e0e12b5a9a987
  ontario-76-95/board-currency-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 44f53f93f46c2482
  ontario-76-95/board-derivatives-limit:
    whether it applies: fcbcf165908dd18a
    what it asks for: 2347eab389fc908f
